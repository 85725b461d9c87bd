"""Work out what a table's worksheets, rows, columns and cells are, and ask where that is unclear."""
