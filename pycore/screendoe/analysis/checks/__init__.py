"""What can be wrong with an analysis: the runs, the scale, the design, and our own arithmetic."""
