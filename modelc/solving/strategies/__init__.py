"""Ways to close the gap between the incumbent and the bound."""
