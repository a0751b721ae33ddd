"""Are two points in the same cluster? The walk, its strategies, and what they cost."""
