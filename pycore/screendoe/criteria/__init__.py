"""How good a design is: ECI, rLOF, the classical efficiencies and power."""
