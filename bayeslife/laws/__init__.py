"""Frozen laws, single and paired, and their properties."""
