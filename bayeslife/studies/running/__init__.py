"""Long lists of tasks: workers, progress and checkpoints."""
