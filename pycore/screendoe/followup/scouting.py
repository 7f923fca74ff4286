"""What a run is worth as a scout: how much nearer it brings some run to the settings that may be better."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from screendoe.experiment.candidates import Candidates
from screendoe.followup.picking import Pick
from screendoe.linalg import Floats


@dataclass(frozen=True, eq=False)
class Scouting:
    """Expected improvement is drawn to the edges of a region. This goes to the middle of what is still unvisited."""

    candidates: Candidates
    begun: Candidates  # the runs that were made or are under way
    chances: Floats  # that each candidate beats all those

    @cached_property
    def _squared_distances(self) -> Floats:
        """From each candidate to each, and then to each run. Two labels lie as far apart as the ends of a range."""
        every, columns = self.candidates.followed_by(self.begun), []
        for factor, values in zip(every.factors, every.values.T, strict=True):
            if factor.categorical:
                columns.append((values[:, None] == np.unique(values)) / np.sqrt(2))
            else:
                positions = factor.position(values)
                columns.append(positions[:, None] / (np.ptp(positions) or 1))
        places = np.hstack(columns)
        return cdist(places[: len(self.candidates)], places, "sqeuclidean")

    def gains(self, picks: Sequence[Pick], group: int) -> Floats:
        """The root of a chance weighs each setting, since a model that is wrong is also too sure."""
        to_candidates, to_runs = np.hsplit(self._squared_distances, [len(self.candidates)])
        nearest = np.hstack([to_runs, to_candidates[:, [each.row for each in picks]]]).min(axis=1)
        return np.sqrt(self.chances) @ np.maximum(nearest[:, None] - to_candidates, 0)
