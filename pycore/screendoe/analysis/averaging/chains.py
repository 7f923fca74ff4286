"""Running several chains until they agree. Effort is counted in sweeps and never by the clock, so a result repeats."""

from typing import NamedTuple

import numpy as np

from screendoe.analysis.averaging import counting
from screendoe.analysis.averaging.likelihood import Factorisation
from screendoe.analysis.averaging.prior import BAD_RUN, PLOT_SIZES, Prior
from screendoe.analysis.averaging.problem import SamplerInput
from screendoe.analysis.averaging.sampler import Chain, Record, Scratch, run
from screendoe.linalg import Floats
from screendoe.runtime import clock, progress
from screendoe.runtime.draws import stream

CHAINS = 4
SWEEPS = 2  # for each draw
_DRAWS = 25  # of each chain, in a round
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


class Chains:
    """Some chains on one response, which advance together."""

    def __init__(self, inputs: SamplerInput, prior: Prior, count: int = CHAINS) -> None:
        self.inputs = inputs
        self.prior = prior
        self.rng = np.random.default_rng(0)
        self.scratch = _scratch(inputs, prior)
        self.chains = [_new_chain(inputs, prior, number) for number in range(count)]

    def warm_up(self) -> None:
        """Under a named rule of heredity, the main effects are held in while terms join.

        Until those do, σ looks so large that all the main effects would leave. Soft heredity needs no such help, and
        with many factors it would start the chains among models that are too large.
        """
        if not np.isneginf(self.prior.counts).any():
            return
        for chain in self.chains:
            chain.effects[:, counting.LOCKED] = chain.effects[:, counting.LEVEL] > 0
        self.advance(_SETTLING)
        for chain in self.chains:
            chain.effects[:, counting.LOCKED] = self.inputs.effects[:, counting.LOCKED]

    def advance(self, draws: int) -> list[Record]:
        """A record for each chain."""
        records = [self.empty_record(draws) for _ in self.chains]
        for chain, record in zip(self.chains, records, strict=True):
            normals = self.rng.normal(size=(draws, self.inputs.most_columns))
            run(self.inputs.products, self.prior, chain, self.scratch, normals, record, SWEEPS)
        return records

    def empty_record(self, draws: int) -> Record:
        products, effects = self.inputs.products, len(self.inputs.effects)
        return Record(
            np.zeros(effects),
            np.zeros((draws, effects), bool),
            np.zeros((draws, len(self.chains[0].setting))),
            np.zeros((draws, len(products.gram) - len(products.versions))),
        )


def sample(chains: Chains, effort: Effort, deadline: float) -> Samples:
    """Draw from the posterior, for at least one round however little time there is."""
    inputs = chains.inputs
    chains.warm_up()
    rounds: list[list[Record]] = []
    for wanted, error in effort:
        while len(rounds) < wanted and (not rounds or clock.now() < deadline):
            rounds.append(chains.advance(_DRAWS))
            progress.advance("Averaging", len(rounds) / wanted)
        kept = rounds[len(rounds) // _WARM_UP :]
        chances = np.array([[record.chances for record in each] for each in kept]) / (_DRAWS * SWEEPS)
        halves = np.vstack([half.mean(axis=0) for half in np.array_split(chances, min(len(kept), 2))])
        errors = halves.std(axis=0, ddof=1) / np.sqrt(len(halves))
        if len(rounds) < wanted or (errors.max() <= error and not (effort is THOROUGH and _near_gate(inputs, kept))):
            break
    stride = -(-len(kept) * CHAINS * _DRAWS // _MOST_DRAWS)
    parts = zip(*(record[1:] for each in kept for record in each), strict=True)
    draws = (np.vstack([each[::stride] for each in part]) for part in parts)
    return Samples(Record(np.minimum(chances.mean(axis=(0, 1)), 1), *draws), errors, len(rounds) == wanted)


def glance(inputs: SamplerInput, prior: Prior) -> Floats:
    """Rough probabilities from one short chain, for comparing designs over many simulated experiments."""
    chain = Chains(inputs, prior, 1)
    chain.advance(_SETTLING)
    return chain.advance(2 * _SETTLING)[0].chances / (2 * _SETTLING * SWEEPS)


def _near_gate(inputs: SamplerInput, rounds: list[list[Record]]) -> bool:
    """Whether Monte Carlo error could decide if anything is found."""
    real = inputs.effects[:, counting.KIND] < BAD_RUN
    empty = np.array([[np.mean(~record.included[:, real].any(axis=1)) for record in each] for each in rounds])
    halves = np.concatenate([half.mean(axis=0) for half in np.array_split(empty, min(len(empty), 2))])
    return bool(abs(halves.mean() - NULL_GATE) < 2 * halves.std(ddof=1) / np.sqrt(len(halves)))


def _scratch(inputs: SamplerInput, prior: Prior) -> Scratch:
    most, widest = inputs.most_columns, int(inputs.effects[:, counting.COUNT].max())
    model = Factorisation(np.zeros((most, inputs.products.gram.shape[1])), np.zeros(most), np.zeros(most + 1, np.int64))
    return Scratch(
        model, np.zeros((2 * widest + 4, widest)), np.zeros((len(inputs.effects), 2 * prior.sizes.shape[-2]))
    )


def _new_chain(inputs: SamplerInput, prior: Prior, number: int) -> Chain:
    """It starts with the strongest main effects in, since from the empty model heredity would hold it back; and on
    the simplest version of the response, since it would not leave one on which extra terms make up the fit."""
    effects, tally = inputs.effects.copy(), inputs.tally.copy()
    gram, term_at, versions, *_ = inputs.products
    locked = np.flatnonzero(effects[:, counting.LOCKED]).tolist()
    starts, widths = effects[:, counting.START], effects[:, counting.COUNT]
    signal = np.sqrt(np.add.reduceat(gram[-len(versions), : widths.sum()] ** 2, starts) / widths)[: len(term_at)]
    strongest = np.argsort(-np.round(signal / (signal.max() or 1), 6), kind="stable").tolist()
    order = list(dict.fromkeys(locked + [effect for effect in strongest if effect not in inputs.middling]))
    plots = widths[effects[:, counting.SIZES] == PLOT_SIZES].sum()
    fitting = np.cumsum(widths[order]) - plots <= 2 * (inputs.most_columns - plots) // 3
    for effect in order[: max(len(locked), int(fitting.sum()))]:
        counting.set_level(effects, term_at, tally, effect, 2 * prior.sizes.shape[-2])
    regime = number % len(prior.scales)
    return Chain(
        effects, tally, np.array([regime, prior.scales[regime].argmax(), inputs.simplest, 0], float), stream(number)
    )
