"""The public functions and their results. This is the only layer that joins files, numerics and reports."""
