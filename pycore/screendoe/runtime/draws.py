"""Random numbers for kernels (SplitMix64). The state is an argument, so threads cannot disturb each other."""

import numpy as np
from numpy.typing import NDArray

from screendoe.runtime.compiler import helper

Stream = NDArray[np.uint64]


def stream(*key: int) -> Stream:
    """A stream that depends on the key alone, such as a seed and the number of a start."""
    return np.random.SeedSequence(key).generate_state(1, np.uint64).astype(np.uint64)


@helper
def uniform(state: Stream) -> float:
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@helper
def below(state: Stream, count: int) -> int:
    return int(uniform(state) * count)
