"""`design`: search for a design."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, get_args

from screendoe import arguments, defaults
from screendoe.advice import option
from screendoe.api.candidates import planned_among
from screendoe.api.inputs import Names
from screendoe.api.planning import Combinations, planning
from screendoe.api.plans import Design
from screendoe.api.result import public
from screendoe.api.searching import CRITERIA, DesignRequest
from screendoe.construction.optimal.choosing import Tuning
from screendoe.construction.outcome import MAX_EFFORT, MAX_STARTS, Effort, SearchName
from screendoe.construction.spec import MAX_DESIGN_RUNS, DesignSpec, equal_blocks
from screendoe.construction.split_plots import hard_places
from screendoe.criteria.background import read_chances
from screendoe.criteria.diagnostics import Conditions
from screendoe.errors import InputError
from screendoe.experiment.factors import MAX_LEVELS, FactorSpec, with_labels
from screendoe.experiment.study import StudyLike
from screendoe.experiment.terms import ModelName
from screendoe.runtime.workers import on_cluster


@public
def design(
    factors: FactorSpec | None = None,
    runs: int | None = None,
    *,
    study: StudyLike = None,
    model: ModelName = defaults.MODEL,
    criterion: str = defaults.CRITERION,
    terms: Names = None,
    qb_prior: Sequence[float] | None = None,
    search: SearchName = defaults.SEARCH,
    alpha: float = defaults.ALPHA,
    tau2: float | None = None,
    max_eci: float | None = None,
    rlof_size: int | None = None,
    pure_error: int = 0,
    lack_of_fit: int = 0,
    centers: int | None = None,
    blocks: int | None = None,
    hard_to_change: Names = None,
    whole_plots: int | None = None,
    variance_ratio: float = defaults.VARIANCE_RATIO,
    categorical: Names = None,
    constraints: Names = None,
    forbid: Combinations = None,
    candidates: Any = None,
    levels: int | None = None,
    all_levels: bool = False,
    snr: float | None = None,
    power: float = defaults.POWER,
    min_efficiency: float = defaults.MIN_EFFICIENCY,
    response: Names = None,
    starts: int | None = None,
    effort: float = defaults.EFFORT,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Design:
    """The design that recovers the most when effects fall as real ones do, chosen from many by simulation.

    Parameters
    ----------
    factors
        A count, a list of names, or a dictionary. There a tuple ``(150, 200)`` is a range, a list gives the
        levels themselves, and strings, or numbers named in `categorical`, are labels. A range gets `levels` equally
        spaced levels: by default three under the quadratic model and otherwise two, or more if constraints need them.
    study
        A path, a dictionary or a `Study`, which may give the factors, the rules and the responses instead. If it
        has noise factors, the default design can estimate each of their interactions with the other factors.
    runs, snr, power
        Give `snr` instead of `runs` for the fewest runs that find a coded coefficient of `snr` × σ with
        that `power`.
    criterion
        ``"recovery"``, or ``"rlof"`` for Stallrich and McKibben's: the highest rLOF with ECI ≤ `max_eci`. Giving
        `max_eci`, `rlof_size` or ``search="exchange"`` also chooses theirs.
        The others are ``"eci"``, ``"d"``, ``"a"``, ``"bayes-d"``, ``"edma"`` (with `min_efficiency`),
        ``"pure-error-d"``, ``"pure-error-a"``, ``"pure-error-bayes-d"``, ``"qb"`` (with `qb_prior`, as for
        `evaluate`), and ``"i"`` for the least average variance of prediction, which is the default for a mixture.
    terms
        The model for ``"i"``, or for a D or an A criterion, beside the main effects: ``"all"``, ``"special-cubic"``,
        or a list such as ``["A:B", "A^2"]``. Without it, ``"i"`` is for all terms, and the others for the main effects.
    all_levels
        Whether every level that is listed must be run.
    search
        ``"auto"``, which anneals, or the paper's ``"exchange"`` with `starts` random starts. `effort` scales either.
    tau2
        The prior variance of second-order effects over σ²: 20 for ECI and 1 for the Bayesian criteria.
    pure_error, lack_of_fit
        The least degrees of freedom of each kind.
    centers
        How many of the runs are at the centre of the numeric factors.
    hard_to_change, whole_plots, variance_ratio
        A split plot: the factors that are set once for each whole plot, how many plots there are (by default about
        one for four runs), and their variance over that within them, at which power is given.
    constraints, forbid
        Limits in real units, such as ``"Temp + 10*pH <= 250"``, and combinations that cannot be run, such as
        ``{"Resin": "c", "Temp": [180, 200]}``. They add to those of the study. An equality
        such as ``"A + B + C = 0.4"`` declares a mixture.
    candidates
        A table whose rows the runs must be. By default its columns are the factors, and the criterion is Bayesian D.
    seed, jobs, scheduler
        One seed gives one design, whatever the workers: `jobs` threads, or a Dask cluster at that address.

    Returns
    -------
    A `Design`, with its run sheet in real units and its evaluation.

    Examples
    --------
    >>> plan = design(5, runs=12, model="interaction", criterion="rlof", alpha=0.10, seed=1)
    >>> round(plan.evaluation.eci, 3), round(plan.evaluation.rlof, 2)
    (0.818, 7.33)
    """
    if runs is None and snr is None:
        raise InputError(
            "Give "
            + option("runs")
            + ", or give "
            + option("snr")
            + " (the smallest effect to find, in units of σ) for a recommendation."
        )
    if candidates is None or isinstance(factors, Mapping):
        factors = with_labels(factors, arguments.names(categorical))
    is_curved = model == "quadratic" or any(name.endswith("^2") for name in arguments.names(terms))
    count = 3 if is_curved else 2
    if levels is not None:
        count = arguments.whole("levels", levels, 2, MAX_LEVELS)
    planned = partial(planning, response=response, levels=count, constraints=constraints, forbid=forbid)
    if candidates is None:
        plan, offered = planned(factors, study), None
    else:
        plan, offered = planned_among(candidates, factors, study, planned, arguments.names(categorical))
    block_count = 1 if blocks is None else arguments.whole("blocks", blocks, 1, MAX_DESIGN_RUNS // 2)
    spec = DesignSpec(
        plan.region,
        equal_blocks(2 * block_count if runs is None else arguments.whole("runs", runs, 1), block_count),
        Conditions(
            model,
            alpha,
            defaults.TAU2 if tau2 is None else tau2,
            rlof_size,
            1.0 if snr is None else snr,
            variance_ratio,
            chances=read_chances(qb_prior),
        ),
        arguments.seed_or_fresh(seed),
        max_eci=(snr or 1.0) if max_eci is None else arguments.positive("max_eci", max_eci),
        pure_error=arguments.whole("pure_error", pure_error),
        lack_of_fit=arguments.whole("lack_of_fit", lack_of_fit),
        min_power=arguments.probability("power", power) if runs is None else 0.0,
        all_levels=bool(all_levels),
        jobs=arguments.jobs(jobs),
    )
    request = DesignRequest(
        plan=plan,
        spec=spec,
        criterion=arguments.choice("criterion", str(criterion).lower().replace("_", "-"), CRITERIA),
        tuning=Tuning(1.0 if tau2 is None else float(tau2), arguments.share("min_efficiency", min_efficiency)),
        effort=Effort(
            arguments.choice("search", search, get_args(SearchName)),
            None if starts is None else arguments.whole("starts", starts, 1, MAX_STARTS),
            arguments.number("effort", arguments.positive("effort", effort), at_most=MAX_EFFORT),
        ),
        terms=None if terms is None else arguments.names(terms),
        centers=None if centers is None else arguments.whole("centers", centers, 0, MAX_DESIGN_RUNS),
        hard=hard_places(plan.factors, arguments.names(hard_to_change)),
        whole_plots=None if whole_plots is None else arguments.whole("whole_plots", whole_plots, 2),
        offered=offered,
        keeps_levels=levels is not None,
        has_max_eci=max_eci is not None,
    )
    with on_cluster(scheduler):
        return request.design()
