"""The selected model, refitted: its tests, its equation and its form in statsmodels."""
