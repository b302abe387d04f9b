"""The ways in which lifetimes are observed."""
