"""Simulations, analyses and scenarios as text, JSON and pages."""
