"""Several models of one data set: their ranking and their average."""
