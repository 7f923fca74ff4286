"""Exact best-subset search. Arrays in, arrays out."""
