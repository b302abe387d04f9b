"""Users' own PyMC models as results. Start at ``reading.py``."""
