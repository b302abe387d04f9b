"""From a likelihood and priors to draws."""
