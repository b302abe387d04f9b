"""What a family is, and every family: baselines, generators, composites and pairs."""
