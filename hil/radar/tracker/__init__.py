"""A multi-target tracker: joint probabilistic association, track existence, and interacting motion models."""
