"""Fit epidemic models to case counts, and forecast the end of the first wave."""
