"""The default of each option. Python's signatures and the command line both take theirs from here."""

from typing import Final

# Analysing
MODEL: Final = "quadratic"
ALPHA: Final = 0.05
METHOD: Final = "mbic"
KEEP: Final = 5
PENALTY: Final = "log-n"
GUIDED_ALPHA: Final = 0.20
GUIDED_CAP: Final = "half-rank"
GUIDED_SPACE: Final = "heredity"
TIME_LIMIT: Final = 60.0  # in seconds, where the user gives none
R_ENGINE: Final = "auto"
R_TIME_LIMIT: Final = 120.0
LEVEL: Final = 0.95

# Planning
CRITERION: Final = "recovery"
SEARCH: Final = "auto"
EFFORT: Final = 1.0
TAU2: Final = 20.0
SNR: Final = 1.0
POWER: Final = 0.8
VARIANCE_RATIO: Final = 1.0
MIN_EFFICIENCY: Final = 0.9
AXIAL: Final = "face"
ADDED_RUNS: Final = 4
CONFIRMATION_RUNS: Final = 3

# Simulating
OFFSET: Final = 2.5
REPS: Final = 1000
