"""`best_subsets`, the exact search on plain arrays."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from screendoe import defaults
from screendoe.api.result import Result, lift, public
from screendoe.subsets.penalised import Subsets, penalised_subsets

if TYPE_CHECKING:
    from screendoe.reports.document import Document


@dataclass(frozen=True, repr=False)
class BestSubsets(Subsets, Result):
    """The outcome of `best_subsets`. Columns are positions in `candidates`, from 0."""

    def _content(self) -> dict[str, Any]:
        models = [{"columns": model.columns, "value": model.score, "rss": model.rss} for model in self.models]
        return super()._content() | {"models": models}

    def _document(self) -> "Document":
        from screendoe.reports.subsets import subsets_document

        return subsets_document(self)


@public
def best_subsets(
    candidates: ArrayLike,
    y: ArrayLike,
    forced: ArrayLike | None = None,
    sigma2: float = 1.0,
    penalty: float | None = None,
    *,
    max_size: int | None = None,
    keep: int = 1,
    time_limit: float | None = defaults.TIME_LIMIT,
    jobs: int | None = None,
) -> BestSubsets:
    """Minimise RSS/σ² + penalty × size exactly, over the full-rank subsets of the candidate columns.

    Parameters
    ----------
    candidates, y
        There may be more candidate columns than rows, and they may be aliased.
    forced
        Columns that are in every model. No intercept is added.
    sigma2, penalty
        The error variance, and the charge for each column, which is log(n) by default.
    max_size, keep
        The most columns in a subset, and how many of the best to list in `models`, with their ties.
    time_limit, jobs
        After so many seconds, the best subset so far is returned with ``exact=False``. The search uses `jobs` threads.

    Returns
    -------
    A `BestSubsets`, whose `columns` are the places of the chosen candidates, from 0.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.array([[1, 1, 0], [1, -1, 0], [-1, 1, 1], [-1, -1, 1]])
    >>> best_subsets(x, 5 * x[:, 1], forced=np.ones(4)).columns
    (1,)
    """
    found = penalised_subsets(
        candidates, y, forced, sigma2, penalty, max_size=max_size, keep=keep, time_limit=time_limit, jobs=jobs
    )
    return lift(BestSubsets, found)
