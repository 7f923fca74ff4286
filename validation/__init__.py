"""Checks against the paper, against R and against the clock. Run ``python -m validation --help``."""
