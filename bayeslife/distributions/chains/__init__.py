"""Laws stated as a chain of increasing maps from time to a standard variate."""
