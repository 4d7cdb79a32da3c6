"""A program's data before expansion: what the readers may fill, options and generators."""
