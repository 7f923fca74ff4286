"""`simulate`: how often a design and a method would find the right model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, overload

from screendoe import arguments, defaults
from screendoe.advice import option
from screendoe.analysis.options import GuidedCap, GuidedSpace, Method, Options, Penalty, TimeLimit
from screendoe.api.inputs import FactorNames, Names, RunLabels, TableLike, design_from, named_tables, request_for
from screendoe.api.reporting import Reportable
from screendoe.api.result import lift, public
from screendoe.errors import InputError, listed
from screendoe.experiment.constraints import spelt
from screendoe.experiment.responses import ResponseEntry
from screendoe.experiment.runs import Runs
from screendoe.experiment.study import Study, StudyLike
from screendoe.experiment.terms import Heredity, ModelName
from screendoe.reports.document import Document
from screendoe.reports.simulations import simulation_document
from screendoe.runtime.workers import on_cluster
from screendoe.simulation.results import Results, planned_results
from screendoe.simulation.running import MAX_REPS, Rates, Scenario, run_scenario
from screendoe.simulation.truth import Drawn, Fixed, fixed_truth
from screendoe.simulation.typical import Typical
from screendoe.tables.cells.table import Reading
from screendoe.tables.roles.assigning import Roles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Rates, Reportable):
    """One design under one method. The attributes are the keys of `to_dict`."""

    columns: Roles | None = None

    def plot_rates(self) -> "Figure":
        """The rates, with 95% intervals."""
        from screendoe.reports.plots import simulations

        return simulations.rates([self])

    def _document(self) -> Document:
        return simulation_document([self], {self.design: self.columns}, self)


@dataclass(frozen=True, eq=False, repr=False)
class Simulations(Reportable):
    """Each design under each method. Iterate over it, or index it by position, design, method or both."""

    results: tuple[Simulation, ...]

    def __getitem__(self, key: int | str | tuple[str, str]) -> Simulation:
        if isinstance(key, int):
            return self.results[key]
        found = [each for each in self if key in (each.design, each.method, (each.design, each.method))]
        if len(found) != 1:
            raise KeyError(f"{key!r} must name just one of {[(each.design, each.method) for each in self]}")
        return found[0]

    def __iter__(self) -> Iterator[Simulation]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    @property
    def seed(self) -> int:
        return self.results[0].seed

    def plot_rates(self) -> "Figure":
        """The rates by design and method, with 95% intervals."""
        from screendoe.reports.plots import simulations

        return simulations.rates(self.results)

    def _parts(self) -> dict[str, Simulation]:
        return {f"[{place}]": result for place, result in enumerate(self)}

    def _content(self) -> dict[str, Any]:
        return {"results": [each.to_dict() for each in self]}

    def _document(self) -> Document:
        return simulation_document(self.results, {each.design: each.columns for each in self}, self)


@overload
def simulate(
    table: TableLike,
    main: int | None = ...,
    interactions: int = ...,
    quadratics: int = ...,
    *,
    method: Method | None = ...,
    **options: Any,
) -> Simulation: ...
@overload
def simulate(
    table: TableLike | Sequence[TableLike] | Mapping[str, TableLike], *counts: Any, **options: Any
) -> Simulations: ...
@public  # type: ignore[misc]  # The overloads pass over the options that do not decide the result's type.
def simulate(
    table: TableLike | Sequence[TableLike] | Mapping[str, TableLike],
    main: int | None = None,
    interactions: int = 0,
    quadratics: int = 0,
    *,
    study: StudyLike = None,
    typical: bool = False,
    offset: float = defaults.OFFSET,
    main_offset: float | None = None,
    interaction_offset: float | None = None,
    quadratic_offset: float | None = None,
    true_heredity: Heredity | None = None,
    effects: Mapping[str, float] | None = None,
    sigma: float = 1.0,
    response: str | None = None,
    trials: int | None = None,
    baseline: float | None = None,
    dispersion: float = 1.0,
    censored: float | None = None,
    shuffle: bool = False,
    reps: int = defaults.REPS,
    alpha: float = defaults.ALPHA,
    method: Method | Sequence[Method] | None = None,
    heredity: Heredity | None = None,
    model: ModelName = defaults.MODEL,
    pool: bool = True,
    max_size: int | None = None,
    penalty: Penalty | float = defaults.PENALTY,
    gate: float | None = None,
    guided_alpha: float = defaults.GUIDED_ALPHA,
    guided_cap: GuidedCap = defaults.GUIDED_CAP,
    guided_space: GuidedSpace = defaults.GUIDED_SPACE,
    guided_union: bool = False,
    time_limit: TimeLimit = "auto",
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    factors: FactorNames = None,
    block: str | None = None,
    ignore: Names = None,
    exclude: RunLabels = None,
    categorical: Names = None,
    whole_plot: Names = None,
    variance_ratio: float = defaults.VARIANCE_RATIO,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Simulation | Simulations:
    """Simulate responses on a design, analyse each, and count what is found (Stallrich and McKibben's protocol).

    A list or dictionary of tables, or a list of methods, is simulated on the same true models and noise.

    The arguments that are not listed here are those of `analyze`.

    Parameters
    ----------
    main, interactions, quadratics
        How many effects of each kind are active; by default three main effects. They are placed at random, under
        `true_heredity`, which is by default the `heredity` of the analysis, or else strong.
    typical
        Instead, true models drawn as the effects of published experiments fall.
    offset, main_offset, interaction_offset, quadratic_offset
        A coded coefficient is ±(offset + Exp(1)). Each kind has `offset` unless it is given its own.
    effects, shuffle
        Instead, one true model, such as ``{"A": 3, "A:B": -2}``; with `shuffle`, on other factors each time.
        For several labels, a size is their root mean square departure from their mean, unlike `evaluate`'s `snr`.
    sigma, variance_ratio
        The standard deviation of the noise, and the multiple of its variance that whole plots add. The analysis is
        told neither.
    response
        The study's response whose kind of result is simulated. By default it is the first that is measured.
    trials, baseline, dispersion
        The parts tested in each run, which makes the results passes; the share at the centre, or the count in one unit
        of exposure; and a run's variance over that of sampling alone. `effects` are then on the logit or the
        log scale, and drawn ones are in units of 0.25 there. Such results are analysed by averaging.
    censored
        The share of the results that lie beyond a limit. It is 0.3 if the study says that some may.
    seed, jobs, scheduler
        One seed gives one result, whatever the workers: `jobs` on this machine, or a Dask cluster at that address.

    Returns
    -------
    A `Simulation` for one design and one method, and otherwise `Simulations`.

    Examples
    --------
    >>> import screendoe as sd
    >>> sd.simulate(sd.dsd(6, fake=2), main=3, interactions=1, reps=200, alpha=0.10, seed=1).tpr_factors
    1.0
    """
    # The analysis is not given `sigma`, since it must not know the true σ.
    options = Options(
        model=model,
        alpha=alpha,
        pool=pool,
        max_size=max_size,
        penalty=penalty,
        gate=gate,
        guided_alpha=guided_alpha,
        guided_cap=guided_cap,
        guided_space=guided_space,
        guided_union=guided_union,
    )
    options = options.under(heredity).within(time_limit)
    tables, reading = named_tables(table), Reading(sheet, encoding, decimal)
    if tables == {} or not (method is None or arguments.names(method)):
        raise InputError("There is nothing to simulate. Give at least one design and one method.")
    request = request_for(None, factors, block, ignore, exclude, categorical, whole_plot)
    designs = {
        name: design_from(each, request, factors, reading, study)
        for name, each in (tables or {"design": table}).items()
    }
    first = next(iter(designs.values()))[0]
    names = first.names
    trials = None if trials is None else arguments.whole("trials", trials, 1, 10**9)
    entry = _entry_to_simulate(first.study, response)
    kind = planned_results(entry, arguments.positive("sigma", sigma), trials, baseline, dispersion, censored)
    methods = _methods(method, kind)
    truth: Drawn | Fixed | Typical
    if typical:
        if effects is not None or main is not None or interactions or quadratics:
            raise InputError(
                option("typical")
                + " draws its own true models, so leave out "
                + option("effects")
                + " and the numbers of effects."
            )
        truth = Typical(arguments.positive("sigma", sigma))
    elif effects is None:
        counts = (min(3, len(names)) if main is None else main, interactions, quadratics)
        offsets = (main_offset, interaction_offset, quadratic_offset)
        truth = Drawn.checked(
            counts, [offset if own is None else own for own in offsets], true_heredity or options.heredity
        )
    elif main is not None or interactions or quadratics:
        raise InputError("Give either the true effects, or the numbers of effects to draw, but not both.")
    else:
        truth = fixed_truth(effects, names, shuffle)
    scenario = Scenario(
        {name: _in_order(name, runs, names).model(model) for name, (runs, _) in designs.items()},
        [replace(options, method=each) for each in methods],
        truth,
        arguments.seed_or_fresh(seed),
        kind,
        arguments.number("variance_ratio", variance_ratio, 0, 10_000),
    )
    with on_cluster(scheduler):
        rates = run_scenario(scenario, arguments.whole("reps", reps, 1, MAX_REPS), arguments.jobs(jobs))
    results = tuple(
        lift(
            Simulation,
            each,
            columns=designs[each.design][1],
            warnings=(*_cautions(designs[each.design][0], names), *each.warnings),
        )
        for each in rates
    )
    return results[0] if tables is None and isinstance(method, str | None) else Simulations(results)


def _entry_to_simulate(study: Study, response: str | None) -> ResponseEntry:
    if response is not None:
        return study.responses[spelt(response, list(study.responses), "response of the study called")]
    return next((entry for entry in study.responses.values() if not entry.formula), ResponseEntry())


def _methods(given: Method | Sequence[Method] | None, results: Results) -> list[Any]:
    is_normal = type(results) is Results
    methods = list(dict.fromkeys(arguments.names(given))) or [defaults.METHOD if is_normal else "averaged"]
    if not is_normal and methods != ["averaged"]:
        raise InputError(
            "The paper's methods assume exact results with normal errors, and these are not. Leave out "
            + option("method")
            + "."
        )
    return methods


def _in_order(design: str, runs: Runs, names: tuple[str, ...]) -> Runs:
    """A design with its factors in the first design's order, unless it shares no name with that."""
    if len(runs.names) != len(names) or set(runs.names).isdisjoint(names):
        return runs
    if strangers := [name for name in runs.names if name not in names]:
        lacking = [name for name in names if name not in runs.names]
        raise InputError(
            f"{design} has {listed(strangers)} where the first design has {listed(lacking)}. "
            "Factors are matched by name, so give them the same names."
        )
    order = [runs.names.index(name) for name in names]
    return replace(runs, factors=tuple(runs.factors[j] for j in order), coded=runs.coded[:, order])


def _cautions(runs: Runs, names: tuple[str, ...]) -> Iterator[str]:
    yield from runs.warnings
    if set(runs.names).isdisjoint(names):
        yield (
            "No factor is named as in the first design, so they were matched in order: "
            f"{runs.names[0]} with {names[0]}, and so on."
        )
