"""From the text of a regression formula and a table to columns of numbers."""
