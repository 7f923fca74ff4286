"""The choices that define an analysis."""

import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from screendoe import arguments, defaults
from screendoe.errors import InputError
from screendoe.experiment.model import Model
from screendoe.experiment.terms import Heredity, ModelName
from screendoe.runtime import clock

Method = Literal["mbic", "guided", "averaged", "overall"]
Penalty = Literal["log-n", "log-rank"]
GuidedCap = Literal["half-rank", "rank-1"]
GuidedSpace = Literal["heredity", "whole"]
TimeLimit = float | Literal["auto"] | None


@dataclass(frozen=True)
class Options:
    """See `screendoe.analyze` for their meaning."""

    model: ModelName = defaults.MODEL
    alpha: float = defaults.ALPHA
    heredity: Heredity = "strong"
    soft_heredity: bool = True  # whether averaging is free of that rule
    method: Method = defaults.METHOD
    pool: bool = True
    sigma: float | None = None
    max_size: int | None = None
    keep: int = defaults.KEEP
    penalty: Penalty | float = defaults.PENALTY
    gate: float | None = None
    guided_alpha: float = defaults.GUIDED_ALPHA
    guided_cap: GuidedCap = defaults.GUIDED_CAP
    guided_space: GuidedSpace = defaults.GUIDED_SPACE
    guided_union: bool = False
    time_limit: float | None = defaults.TIME_LIMIT
    patient: bool = True  # whether a search uses all its time even where it cannot finish
    may_move: bool = False  # whether it is to guide new runs that may lie beyond the old
    assumes_normal: bool = False  # whether the user asked for something that needs exact, normal results
    _watch: clock.Stopwatch | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name, kind in [
            ("model", ModelName),
            ("heredity", Heredity),
            ("method", Method),
            ("guided_cap", GuidedCap),
            ("guided_space", GuidedSpace),
        ]:
            arguments.choice(name, getattr(self, name), get_args(kind))
        arguments.probability("alpha", self.alpha)
        arguments.probability("guided_alpha", self.guided_alpha)
        if self.gate is not None:
            arguments.probability("gate", self.gate)
        if self.sigma is not None:
            arguments.positive("sigma", self.sigma)
        if isinstance(self.penalty, str):
            arguments.choice("penalty", self.penalty, get_args(Penalty))
        else:
            arguments.positive("penalty", self.penalty)
        if self.time_limit == math.inf:
            object.__setattr__(self, "time_limit", None)
        if self.time_limit is not None:
            arguments.positive("time_limit", self.time_limit)
        if self.max_size is not None:
            object.__setattr__(self, "max_size", arguments.whole("max_size", self.max_size))
        object.__setattr__(self, "keep", arguments.whole("keep", self.keep, 1))
        if self.keep > 1_000:
            raise InputError(f"keep is {self.keep}, but at most 1,000 models can be listed.")

    def under(self, heredity: Heredity | None) -> "Options":
        """These options with the user's rule of heredity. If there is none, it is strong, but soft for averaging."""
        return replace(self, heredity="strong" if heredity is None else heredity, soft_heredity=heredity is None)

    def within(self, time_limit: TimeLimit) -> "Options":
        """These options with the user's time limit. Under "auto", a search stops as soon as a proof is out of reach."""
        if time_limit == "auto":
            return replace(self, time_limit=defaults.TIME_LIMIT, patient=False)
        return replace(self, time_limit=time_limit, patient=True)

    def timed(self, spent: float) -> "Options":
        """These options for one analysis, whose steps then share the time limit. Otherwise each step has all of it."""
        return replace(self, _watch=clock.Stopwatch(spent))

    def working(self) -> AbstractContextManager[None]:
        return self._watch.running() if self._watch else nullcontext()

    def deadline(self, method: str | None = None) -> float:
        """A step gets what is left, but at least a tenth. A `method` that is only shown beside ours gets just that."""
        if self.time_limit is None:
            return math.inf
        left = self.time_limit - (self._watch.seconds if self._watch else 0) if method in (None, self.method) else 0
        return clock.now() + max(left, self.time_limit / 10)

    def penalty_for(self, model: Model) -> float:
        """What mBIC charges for each column."""
        if isinstance(self.penalty, str):
            return math.log(model.runs if self.penalty == "log-n" else max(model.second_order_rank, 1))
        return float(self.penalty)
