"""Files: the reader of data, and saved results."""
