"""Identities that a researcher would apply by hand, and the domains of terms made explicit."""
