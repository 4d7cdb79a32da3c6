"""Benders decomposition, with a SAT solver for the interchangeable blocks and an LP for the rest."""
