"""The reader behind `bayeslife.read`.

`sources`, `delimited` and `workbook` turn a file into a grid of cells, and `layout` finds the table in it.
`roles` says which column is which, and `suspects` which others must be asked about. `numerals`, `dates`,
`status`, `causes` and `subjects` read their cells; `censoring`, `tallies` and `assembly` build the data.
"""
