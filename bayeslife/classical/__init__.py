"""Point estimation: objectives, the optimiser, intervals and goodness of fit."""
