"""Every change of coordinates."""
