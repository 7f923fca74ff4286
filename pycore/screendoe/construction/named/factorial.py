"""Full factorials, and other designs crossed with categorical factors."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from screendoe.advice import command, option
from screendoe.construction.named.blocking import in_regular_blocks, in_searched_blocks, touched_by_blocks
from screendoe.construction.named.two_level import Fraction
from screendoe.errors import InputError, counted
from screendoe.experiment.factors import MAX_RUNS, Factor
from screendoe.experiment.model import Model
from screendoe.experiment.runs import Runs, planned_runs
from screendoe.experiment.strata import Strata
from screendoe.experiment.terms import Term, second_order_terms
from screendoe.linalg import Floats, Ints

_MOST_BLOCKED = 1_024  # runs


def _check_count(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"That takes {runs:,} runs, and the limit is {MAX_RUNS:,}. Use {command('design')} instead.")


def full_factorial(factors: Sequence[Factor], replicates: int, blocks: int) -> tuple[Floats, Ints, list[Term]]:
    """The runs, their blocks, and the terms that those take up. A block holds whole replicates, or part of one."""
    count = math.prod(len(factor.levels) for factor in factors)
    _check_count(count * replicates)
    coded = np.array(list(product(*(factor.coded_levels for factor in factors))))
    pieces = max(blocks // replicates, 1)
    if (replicates % blocks and blocks % replicates) or count % pieces or count == pieces:
        raise InputError(
            f"{counted(replicates, 'replicate')} of {count} runs cannot be cut into {blocks} equal blocks. Give "
            f"a number that divides the replicates, or that cuts each into equal parts. {command('design')} "
            "takes any."
        )
    within, terms = np.zeros(count, np.int64), list[Term]()
    if pieces > 1 and count > _MOST_BLOCKED:
        raise InputError(
            f"A replicate of over {_MOST_BLOCKED:,} runs cannot be cut into blocks. Leave out " + option("blocks") + "."
        )
    if pieces > 1 and count == 2 ** len(factors):
        whole = Fraction([2**j for j in range(len(factors))], [1] * len(factors))
        coded, (within, terms) = whole.coded, in_regular_blocks(whole, pieces)
    elif pieces > 1:
        second = second_order_terms(factors, "quadratic")
        within = in_searched_blocks(Model.of(factors, coded, second), pieces)
        terms = touched_by_blocks(Model.of(factors, coded, second, Strata(within)))
    copies = np.arange(replicates).repeat(count)
    return np.tile(coded, (replicates, 1)), copies * blocks // replicates + np.tile(within, replicates), terms


def crossed(factors: Sequence[Factor], numeric: Runs) -> Runs:
    """A design of the numeric ones among the `factors`, once for each combination of the others' labels."""
    labelled = [factor for factor in factors if factor.categorical]
    _check_count(len(numeric.coded) * math.prod(len(factor.levels) for factor in labelled))
    labels = np.array(list(product(*(factor.coded_levels for factor in labelled))))
    coded = np.hstack([np.tile(numeric.coded, (len(labels), 1)), labels.repeat(len(numeric.coded), axis=0)])
    both = [*numeric.factors, *labelled]
    order = [[each.name for each in both].index(factor.name) for factor in factors]
    return planned_runs([both[j] for j in order], coded[:, order], np.tile(numeric.strata.blocks, len(labels)))
