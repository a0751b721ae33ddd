"""From a mask to gates that a backend can run: constructions, their places, and the choice."""
