"""Laws made of other laws: competing risks, mixtures and thresholds."""
