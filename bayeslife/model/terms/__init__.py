"""What covariates and groups add to a model."""
