"""Simulated annealing on ECI and rLOF, over foldovers and other layouts."""
