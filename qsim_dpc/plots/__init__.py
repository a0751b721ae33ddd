"""Figures. They take numbers, and know no result class. Each module here loads Matplotlib."""
