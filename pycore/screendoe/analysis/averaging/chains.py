"""Running several chains until they agree. Effort is counted in sweeps and never by the clock, so a result repeats."""

from typing import NamedTuple

import numpy as np

from screendoe.analysis.averaging import counting
from screendoe.analysis.averaging.likelihood import Factorisation
from screendoe.analysis.averaging.prior import BAD_RUN, PLOT_SIZES, Prior
from screendoe.analysis.averaging.problem import Layout
from screendoe.analysis.averaging.sampler import Chain, Record, Room, run
from screendoe.linalg import Floats
from screendoe.runtime import clock, progress
from screendoe.runtime.draws import stream

CHAINS = 4
_DRAWS, _SWEEPS = 25, 2  # A round gives each chain this many draws, of this many sweeps each.
_WARM_UP = 5  # The first of this many parts of each chain is dropped.
_SETTLING = 8  # draws
_MOST_DRAWS = 2000

# After each number of rounds, sampling stops if no probability has a larger Monte Carlo error than the one beside it.
Effort = tuple[tuple[int, float], ...]
THOROUGH: Effort = ((10, 0.01), (20, 0.05), (40, 0.05), (80, 1.0))
QUICK: Effort = ((5, 0.06), (10, 0.10), (20, 1.0))

# In pure noise, few runs can make one effect look likely. So a finding needs "nothing is active" to be this unlikely.
NULL_GATE = 0.08


class Samples(NamedTuple):
    record: Record  # of all chains, with `chances` as probabilities
    errors: Floats  # Monte Carlo standard errors of those
    finished: bool


def sample(layout: Layout, prior: Prior, effort: Effort, deadline: float) -> Samples:
    """At least one round is made, however little time there is."""
    rng, room = np.random.default_rng(0), _room(layout, prior)
    chains = [_new_chain(layout, prior, number) for number in range(CHAINS)]
    if np.isneginf(prior.counts).any():  # That is so under a named rule of heredity.
        for chain in chains:
            _settle(layout, prior, chain, room, rng)
    rounds: list[list[Record]] = []
    for wanted, error in effort:
        while len(rounds) < wanted and (not rounds or clock.now() < deadline):
            rounds.append([_advance(layout, prior, chain, room, rng) for chain in chains])
            progress.advance("Averaging", len(rounds) / wanted)
        kept = rounds[len(rounds) // _WARM_UP :]
        chances = np.array([[record.chances for record in each] for each in kept]) / (_DRAWS * _SWEEPS)
        halves = np.vstack([half.mean(axis=0) for half in np.array_split(chances, min(len(kept), 2))])
        errors = halves.std(axis=0, ddof=1) / np.sqrt(len(halves))
        if len(rounds) < wanted or (errors.max() <= error and not (effort is THOROUGH and _near_gate(layout, kept))):
            break
    stride = -(-len(kept) * CHAINS * _DRAWS // _MOST_DRAWS)
    parts = zip(*(record[1:] for each in kept for record in each), strict=True)
    draws = (np.vstack([each[::stride] for each in part]) for part in parts)
    return Samples(Record(np.minimum(chances.mean(axis=(0, 1)), 1), *draws), errors, len(rounds) == wanted)


def glance(layout: Layout, prior: Prior) -> Floats:
    """Rough probabilities from one short chain, for comparing designs over many simulated experiments."""
    rng, room, chain = np.random.default_rng(0), _room(layout, prior), _new_chain(layout, prior, 0)
    _advance(layout, prior, chain, room, rng, _SETTLING)
    return _advance(layout, prior, chain, room, rng, 2 * _SETTLING).chances / (2 * _SETTLING * _SWEEPS)


def _near_gate(layout: Layout, rounds: list[list[Record]]) -> bool:
    """Whether Monte Carlo error could decide if anything is found."""
    real = layout.effects[:, counting.KIND] < BAD_RUN
    empty = np.array([[np.mean(~record.included[:, real].any(axis=1)) for record in each] for each in rounds])
    halves = np.concatenate([half.mean(axis=0) for half in np.array_split(empty, min(len(empty), 2))])
    return bool(abs(halves.mean() - NULL_GATE) < 2 * halves.std(ddof=1) / np.sqrt(len(halves)))


def _room(layout: Layout, prior: Prior) -> Room:
    most, widest = layout.most_columns, int(layout.effects[:, counting.COUNT].max())
    model = Factorisation(np.zeros((most, layout.problem.gram.shape[1])), np.zeros(most), np.zeros(most + 1, np.int64))
    return Room(model, np.zeros((2 * widest + 4, widest)), np.zeros((len(layout.effects), 2 * prior.sizes.shape[-2])))


def _new_chain(layout: Layout, prior: Prior, number: int) -> Chain:
    """It starts with the strongest main effects in, since from the empty model heredity would hold it back; and on
    the simplest version of the response, since it would not leave one on which extra terms make up the fit."""
    effects, tally, (gram, term_at, versions, _) = layout.effects.copy(), layout.tally.copy(), layout.problem
    locked = np.flatnonzero(effects[:, counting.LOCKED]).tolist()
    starts, widths = effects[:, counting.START], effects[:, counting.COUNT]
    signal = np.sqrt(np.add.reduceat(gram[-len(versions), : widths.sum()] ** 2, starts) / widths)[: len(term_at)]
    strongest = np.argsort(-np.round(signal / (signal.max() or 1), 6), kind="stable").tolist()
    order = list(dict.fromkeys(locked + strongest))
    plots = widths[effects[:, counting.SIZES] == PLOT_SIZES].sum()
    fitting = np.cumsum(widths[order]) - plots <= 2 * (layout.most_columns - plots) // 3
    for effect in order[: max(len(locked), int(fitting.sum()))]:
        counting.set_level(effects, term_at, tally, effect, 2 * prior.sizes.shape[-2])
    regime = number % len(prior.scales)
    return Chain(
        effects, tally, np.array([regime, prior.scales[regime].argmax(), layout.simplest, 0], float), stream(number)
    )


def _settle(layout: Layout, prior: Prior, chain: Chain, room: Room, rng: np.random.Generator) -> None:
    """Hold its main effects in while terms join. Until those do, σ looks so large that all of them would leave.

    Soft heredity needs no such help, and with many factors it would start the chain among models that are too large.
    """
    chain.effects[:, counting.LOCKED] = chain.effects[:, counting.LEVEL] > 0
    _advance(layout, prior, chain, room, rng, _SETTLING)
    chain.effects[:, counting.LOCKED] = layout.effects[:, counting.LOCKED]


def _advance(
    layout: Layout, prior: Prior, chain: Chain, room: Room, rng: np.random.Generator, draws: int = _DRAWS
) -> Record:
    problem, effects = layout.problem, len(layout.effects)
    record = Record(
        np.zeros(effects),
        np.zeros((draws, effects), bool),
        np.zeros((draws, len(chain.setting))),
        np.zeros((draws, len(problem.gram) - len(problem.versions))),
    )
    run(problem, prior, chain, room, rng.normal(size=(draws, layout.most_columns)), record, _SWEEPS)
    return record
