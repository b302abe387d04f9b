"""Lifetime data: the validated containers, the file reader, bundled sets and descriptive statistics."""
