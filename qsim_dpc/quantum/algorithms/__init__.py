"""Quantum algorithms in ask/tell form, one to a file. None of them can see a table."""
