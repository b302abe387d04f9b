"""The reader behind `bayeslife.read`. `read` gathers the user's `options` and takes four steps.

1. `text_files` and `workbooks` turn a file into a `Grid` of cells.
2. `header` finds the `Table` in the grid. A DataFrame is a table already. `table` defines both.
3. `columns` gives columns their roles (time, event, count and so on), by the headers in `vocabulary`.
   `status` recognises a status under any other header.
4. `lifetimes` builds the data from those columns, and keeps the others as covariates. `numerals`, `dates` and
   `status` read the cells.
"""
