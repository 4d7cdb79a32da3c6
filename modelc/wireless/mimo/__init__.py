"""Heuristics for `opt_mimo.wlm`, after X. Qin, Exploring Performance Limits of Wireless Networks with Advanced
Communication Technologies, 2016, Sections 2.3 and 2.4."""
