"""Work over many fits: comparison, prior sensitivity, simulation and calibration."""
