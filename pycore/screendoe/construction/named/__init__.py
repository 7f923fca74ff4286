"""Designs that are built and not searched for, and the matrices that they come from."""
