"""Simulating a study before it is run."""
