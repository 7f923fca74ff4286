"""The words and tables about an analysis."""
