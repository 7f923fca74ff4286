"""What the designs of R's packages FrF2, DoE.base and rsm declare in their attributes, as the content of a study.

The R package also asks here for those of FrF2 and DoE.base. It works out rsm's codings itself, for its formulas.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from screendoe.errors import InputError
from screendoe.tables.cells.table import cell_text, to_cell
from screendoe.tables.formats.r_objects import RObject

Setting = tuple[str, ...]

WHOLE_PLOT = "WholePlot"  # the column that we add to a split plot
_DIGITS = 11  # significant ones that a decoded setting keeps
_ARITHMETIC: dict[tuple[str | None, int], Callable[..., float]] = {  # by name, and number of arguments
    ("(", 1): operator.pos,
    ("I", 1): operator.pos,
    ("+", 1): operator.pos,
    ("-", 1): operator.neg,
    ("sqrt", 1): math.sqrt,
    ("+", 2): operator.add,
    ("-", 2): operator.sub,
    ("*", 2): operator.mul,
    ("/", 2): operator.truediv,
    ("^", 2): math.pow,
}


class Described(NamedTuple):
    runs: pd.DataFrame  # in real units
    study: dict[str, Any]


def from_rsm(design: RObject, coded: pd.DataFrame) -> Described:
    """Each coding is a linear formula, such as x1 ~ (Time - 85) / 5."""
    runs, factors = coded.copy(), {}
    for _, formula in design.attribute("codings").parts():
        _, left, right = (part for _, part in formula.parts())
        if left.symbol not in runs:
            continue
        name, centre, half_range = _coding(str(left.symbol), right)
        if name == left.symbol or name not in runs:
            runs[left.symbol] = [_rounded(centre + half_range * x) for x in runs[left.symbol].astype(float)]
            runs = runs.rename(columns={left.symbol: name})
        ends = sorted(_rounded(centre + half_range * x) for x in (-1, 1))
        factors[name] = {"range": ends, "scale": "linear"}
    return Described(runs, {"factors": factors, "block": _block(runs, design.attribute("rsdes")["block"])})


def _coding(coded: str, expression: RObject) -> tuple[str, float, float]:
    """The real variable's name, its value at the centre, and how far it moves in one coded unit."""
    try:
        (name,) = _variables(expression)
        at_zero, at_one = _value(expression, 0.0), _value(expression, 1.0)
        return name.removesuffix(".as.is"), -at_zero / (at_one - at_zero), 1 / (at_one - at_zero)
    except (ValueError, KeyError, TypeError, ArithmeticError):
        raise InputError(
            f"The coding of {coded} is not plain arithmetic on one variable. In R, save rsm::decode.data(x) instead."
        ) from None


def _variables(expression: RObject) -> set[str]:
    if expression.symbol:
        return {expression.symbol}
    return {name for _, argument in expression.parts()[1:] for name in _variables(argument)}


def _value(expression: RObject, variable: float) -> float:
    if expression.symbol:
        return variable
    if expression.is_vector:
        return float(expression.first())
    function, *arguments = (part for _, part in expression.parts())
    return _ARITHMETIC[function.symbol, len(arguments)](*(_value(each, variable) for each in arguments))


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _block(runs: pd.DataFrame, named: RObject) -> str | None:
    name = named.first()
    return name if name in runs and runs[name].nunique() > 1 else None


def from_doe_base(design: RObject, as_stored: pd.DataFrame) -> Described:
    """FrF2 makes designs of DoE.base's class too. Both keep even numeric settings as R factors."""
    runs, info = as_stored.copy(), design.attribute("design.info")
    levels = {name: [_label(level) for level in own.values()] for name, own in info["factor.names"].parts()}
    dummies = list(levels)[len(levels) - int(info["ndummies"].first(0)) :]  # the columns that pb() leaves for error
    study: dict[str, Any] = {
        "factors": {},
        "responses": {name: {} for name in info["response.names"].values() if name in runs},
        "block": _block(runs, info["block.name"]),
        "ignore": [name for name in dummies if name in runs],
        "repeats": _repeats(info),
    }
    if info["nfac.WP"].values():
        runs[WHOLE_PLOT] = _whole_plots(design, runs, {name: levels[name] for name in levels if name in runs})
        study["whole_plot"] = WHOLE_PLOT
    for name, said in zip(levels, _said_to_be_quantitative(info, list(levels)), strict=True):
        if name not in runs or name in dummies:
            continue
        if ends := _range_of(levels[name], said, runs[name]):
            runs[name] = [_number_or_label(cell) for cell in runs[name]]
            study["factors"][name] = {"range": ends}
        else:
            study["factors"][name] = {"levels": levels[name]}
    return Described(runs, study)


def _range_of(levels: list[str], is_quantitative: bool | None, column: pd.Series) -> list[float] | None:
    """None if the levels are labels. Unless the user has said otherwise, so are the default levels 1, 2, 3."""
    numbers = list(map(_number_or_label, levels))
    if is_quantitative is False or any(isinstance(number, str) for number in numbers):
        return None
    are_default = numbers == list(range(1, len(numbers) + 1)) and isinstance(column.dtype, pd.CategoricalDtype)
    return None if are_default and not is_quantitative else [min(numbers), max(numbers)]


def _label(value: Any) -> str:
    return cell_text(to_cell(value))


def _number_or_label(cell: Any) -> Any:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return cell


def _said_to_be_quantitative(info: RObject, names: Sequence[str]) -> list[bool | None]:
    """For each factor, with None if the user has not said. FrF2 itself says FALSE of all in a full factorial."""
    flags = info["quantitative"]
    is_from_frf2 = info["FrF2.version"].values() and info["type"].first() == "full factorial"
    if is_from_frf2 and not any(flags.values()):
        return [None] * len(names)
    said = dict(zip(flags.attribute("names").values() or names, flags.values(), strict=False))
    return [said.get(name) for name in names]


def _repeats(info: RObject) -> str | None:
    if info["repeat.only"].first():
        return "readings"
    is_replicated = any(info[key].first(1) > 1 for key in ("replications", "bbreps", "wbreps"))
    return "replicates" if is_replicated else None


def _whole_plots(design: RObject, runs: pd.DataFrame, levels: dict[str, list[str]]) -> list[int]:
    """The number of each row's whole plot, in the order in which the plots were to be run."""
    info = design.attribute("design.info")
    settings = list(zip(*(map(_label, runs[name]) for name in levels), strict=True))
    if design.attribute("run.order").parts():
        # DoE.base sorts `run.order` along with the rows. Base R does not, but keeps their names. dplyr does neither.
        planned = _planned_settings(design.attribute("desnum"), levels)
        plots = _plots_by_row_names(design, planned, settings) or _plots_by_settings(design, planned, settings)
    else:
        readings = info["replications"].first(1) if info["repeat.only"].first() else 1
        size = int(info["plotsize"].first(1) * readings)
        plots = None if len(runs) % size else [row // size + 1 for row in range(len(runs))]
    hard = [setting[: int(info["nfac.WP"].first())] for setting in settings]
    if not plots or len(set(zip(plots, hard, strict=True))) > len(set(plots)):
        raise InputError(
            "These rows are no longer in the order of their whole plots, and nothing else tells those apart. Use the "
            "design as it was made, with NA for any run that failed. To sort it, use x[order(...), ]."
        )
    return plots


def _plots_by_row_names(design: RObject, planned: list[Setting], settings: list[Setting]) -> list[int] | None:
    """None unless each row's name leads to a planned run with its own settings, as far as those are known."""
    places = {name: place for place, name in enumerate(_row_names(design.attribute("run.order")))}
    rows = [places[name] for name in _row_names(design) if name in places]
    if len(rows) != len(settings) or (planned and [planned[row] for row in rows] != settings):
        return None
    plots = _planned_plots(design)
    return [plots[row] for row in rows]


def _plots_by_settings(design: RObject, planned: list[Setting], settings: list[Setting]) -> list[int] | None:
    """None unless each row's settings were planned for just one plot."""
    plots_with = defaultdict(set)
    for setting, plot in zip(planned, _planned_plots(design), strict=False):
        plots_with[setting].add(plot)
    if any(len(plots_with[setting]) != 1 for setting in settings):
        return None
    return [min(plots_with[setting]) for setting in settings]


def _planned_plots(design: RObject) -> list[int]:
    """For each row of `run.order`. There 11.3.2.1 is run 11 in standard order: plot 3, its run 2, replicate 1."""
    order = design.attribute("run.order")
    are_readings = design.attribute("design.info")["repeat.only"].first()
    keys = []
    for text in order["run.no.std.rp"].values() or order["run.no.in.std.order"].values():
        _, plot, _, *replicate = str(text).split(".")
        keys.append((plot,) if are_readings else (plot, *replicate))
    times = order["run.no"].values() or range(len(keys))
    in_time = list(dict.fromkeys(key for _, key in sorted(zip(times, keys, strict=True))))
    return [in_time.index(key) + 1 for key in keys]


def _planned_settings(desnum: RObject, levels: dict[str, list[str]]) -> list[Setting]:
    """The rows of a matrix that has each factor's two levels as they are, or as −1 and +1. Empty if it has not."""
    names = [name for _, each in desnum.attribute("dimnames").parts()[1:] for name in each.values()]
    values, count = desnum.values(), int(desnum.attribute("dim").first(0))
    columns = []
    for name, own in levels.items():
        # R names a factor's one contrast with a 1 after the factor.
        place = next((names.index(each) for each in (name, name + "1") if each in names), None)
        if place is None:
            return []
        column = [_label(value) for value in values[place * count : (place + 1) * count]]
        is_coded = set(column) != set(own)
        columns.append([own[0 if cell == "-1" else -1] for cell in column] if is_coded else column)
    return list(zip(*columns, strict=True))


def _row_names(frame: RObject) -> list[str]:
    """R stores the names 1 to n as NA and n."""
    names = frame.attribute("row.names").values()
    if len(names) == 2 and names[0] is None:
        names = list(range(1, abs(names[1]) + 1))
    return list(map(str, names))
