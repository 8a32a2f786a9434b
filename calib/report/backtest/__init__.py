"""A backtest's scores as text and as a page."""
