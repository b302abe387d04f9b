"""How well a posterior predicts: DIC, WAIC and LOO."""
