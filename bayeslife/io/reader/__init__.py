"""The reader behind `bayeslife.read`. `read` gathers the user's `options` and takes four steps.

1. `text_files` and `workbooks` turn a file into a `Grid` of cells.
2. `header` finds the `Table` in the grid. A DataFrame is a table already. `table` defines both.
3. A function in `layouts` turns the table into data. `columns` gives columns their roles (time, event, count
   and so on), and `lifetimes` builds the data. `numerals`, `dates` and `status` read the cells.
4. The other columns are kept as covariates. `unused` asks about any that would change the data's meaning.
"""
