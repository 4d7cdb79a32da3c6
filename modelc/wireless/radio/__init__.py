"""Single-hop networks, link pairs and cells: their generators and their pictures."""
