"""Two-stage analysis of one response."""
