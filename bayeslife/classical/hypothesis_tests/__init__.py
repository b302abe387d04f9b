"""Tests of goodness of fit, and the likelihood-ratio test."""
