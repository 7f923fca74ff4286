"""Designs under the criteria that rank them by one number: D, A, I, and their relatives."""
