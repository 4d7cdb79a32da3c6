"""LP and MPS writers."""
