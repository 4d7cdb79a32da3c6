"""A result as tables, arrays, files and HTML."""
