"""Users' formulas: recorded as trees, rewritten so that nothing cancels, and evaluated in any namespace."""
