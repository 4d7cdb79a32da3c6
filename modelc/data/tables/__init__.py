"""Tables with headings: CSV files, the sheets of a workbook, and data frames."""
