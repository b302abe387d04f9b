"""Studies on samples from a known law."""
