"""Confidence bounds from the profile likelihood and from the bootstrap."""
