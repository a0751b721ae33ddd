"""The simulator, the counting oracle, and the quantum algorithms that run on them."""
