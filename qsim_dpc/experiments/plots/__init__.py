"""Figures. Importing any of these modules loads Matplotlib."""
