"""The prior of a model, from counts that are kept up to date as effects come and go.

An *effect* is a group of columns that enter and leave together and share one prior size. A term of several columns
is such a group. So are the indicators of whole plots, locked in, whose size is then the ratio of the two errors.
"""

import numpy as np

from screendoe.analysis.averaging.prior import (
    BAD_RUN,
    BAD_RUNS,
    INTERACTIONS,
    INVOLVED,
    MAIN,
    MAINS,
    QUADRATIC,
    QUADRATICS,
    UPWARD,
)
from screendoe.linalg import Floats, Ints
from screendoe.runtime.compiler import helper

# The columns of `effects`, whose first rows are the main effects. Level 0 is out of the model; levels 1 and 2 are
# the first size, upward and downward, and so on, among the sizes of the kind that SIZES names. The last two are a
# factor's: whether it has a quadratic, and how many of its terms are in.
START, COUNT, KIND, SIZES, FIRST, SECOND, LOCKED, LEVEL, CURVED, CHILDREN = range(10)
# `tally` holds the active members of each share, then the involved factors that are curved, without and with a main
# effect, then constants.
CURVED_FACTORS, FACTORS, RUNS, PAIRED, MOST_TERMS, MOST_BAD_RUNS = BAD_RUNS + 1, *range(BAD_RUNS + 3, BAD_RUNS + 8)


@helper
def set_level(effects: Ints, term_at: Ints, tally: Ints, effect: int, level: int) -> None:
    """`term_at` has the effect of each pair of factors, or −1."""
    old, kind = effects[effect, LEVEL], effects[effect, KIND]
    step, first, second = int(level > 0) - int(old > 0), effects[effect, FIRST], effects[effect, SECOND]
    if kind >= BAD_RUN:
        tally[BAD_RUNS] += step * (kind == BAD_RUN)
    elif kind == MAIN:
        alone = effects[effect, CHILDREN] == 0
        tally[MAINS] += step
        tally[INVOLVED] += step * alone
        tally[CURVED_FACTORS] -= step * effects[effect, CURVED] * (not alone)
        tally[CURVED_FACTORS + 1] += step * effects[effect, CURVED]
        for other in range(0 if alone else len(term_at)):
            term = term_at[effect, other]
            if term >= 0 and effects[term, LEVEL] > 0:
                share = (old > 0) + (QUADRATICS if other == effect else INTERACTIONS + (effects[other, LEVEL] > 0))
                tally[share] -= 1
                tally[share + step] += 1
    else:
        share = QUADRATICS if kind == QUADRATIC else INTERACTIONS + (effects[second, LEVEL] > 0)
        tally[share + (effects[first, LEVEL] > 0)] += step
        tally[UPWARD] += (kind == QUADRATIC) * ((level & 1) - (old & 1))
        for which in range(2):
            parent = effects[effect, FIRST + which]
            had = int(effects[parent, CHILDREN] > 0)
            effects[parent, CHILDREN] += step
            change = (effects[parent, LEVEL] == 0) * (int(effects[parent, CHILDREN] > 0) - had)
            tally[INVOLVED] += change
            tally[CURVED_FACTORS] += change * effects[parent, CURVED]
    effects[effect, LEVEL] = level


@helper
def log_prior(counts: Floats, tally: Ints) -> float:
    """The log prior of which effects are in, and of the quadratics' signs. `counts` is one regime's."""
    quadratics = tally[QUADRATICS] + tally[QUADRATICS + 1]
    terms = quadratics + tally[INTERACTIONS] + tally[INTERACTIONS + 1] + tally[INTERACTIONS + 2]
    if terms > tally[MOST_TERMS] or tally[BAD_RUNS] > tally[MOST_BAD_RUNS]:
        return -np.inf
    mains, silent = tally[MAINS], tally[INVOLVED] - tally[MAINS]
    pools = (
        tally[FACTORS],
        tally[INVOLVED],
        tally[PAIRED] * (silent * (silent - 1) >> 1),
        tally[PAIRED] * silent * mains,
        tally[PAIRED] * (mains * (mains - 1) >> 1),
        tally[CURVED_FACTORS],
        tally[CURVED_FACTORS + 1],
        quadratics,
        tally[RUNS],
    )
    value = 0.0
    for share in range(BAD_RUNS + 1):
        chosen, among = np.uint64(tally[share]), np.uint64(pools[share])
        value += counts[share, 0, chosen] + counts[share, 1, among - chosen] - counts[share, 2, among]
    return value
