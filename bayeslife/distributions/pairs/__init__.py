"""Families of paired lifetimes."""
