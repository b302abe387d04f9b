"""The search for the best fit, and the verdict on what it finds."""
