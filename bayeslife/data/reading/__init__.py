"""The reader behind `bayeslife.read`.

`sources`, `delimited` and `workbook` turn a file into a grid of cells, and `layout` finds the table in it.
`roles` says which column is which; `numerals`, `status` and `dates` read their cells, and `assembly`
builds the data.
"""
