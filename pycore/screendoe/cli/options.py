"""Each option, declared once, under the name of the Python argument that it becomes."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple, cast

from typer import Argument, Option

from screendoe import defaults
from screendoe.cli import values

File = Annotated[
    str, Argument(help="A CSV, TSV, text, xlsx, rds or rda file, or - for standard input.", show_default=False)
]
Sheets = Annotated[
    list[str],
    Argument(
        help="A CSV, TSV, text, xlsx, rds or rda file, or - for standard input. Each of several is a block.",
        show_default=False,
    ),
]
Files = Annotated[list[str], Argument(help="One design file or several.", show_default=False)]


class Declared(NamedTuple):
    kind: Any
    help: str
    default: Any = None
    parse: Callable[[Any], Any] | None = None
    flags: tuple[str, ...] = ()


def names(text: str, default: Any = None) -> Declared:
    """Separated by commas, or repeated."""
    return Declared(list[str], text, None, lambda given: values.split_names(given) or default)


def flag(name: str, text: str) -> Declared:
    return Declared(bool, text, False, flags=(name,))


_READING = {
    "sheet": Declared(str, "The worksheet's name or number, or an R data frame's name."),
    "encoding": Declared(str, "A text file's encoding, such as cp1250."),
    "decimal": Declared(str, "The decimal mark, where the file does not show it."),
}
_COLUMNS = {
    "study": Declared(str, "A study file, or none. Default: NAME.study.toml beside the table, if it is there."),
    "factors": names("The factor columns, separated by commas, or repeat the option."),
    "block": Declared(str, "The block column. One called Block is found by itself."),
    "ignore": names("Columns to leave out."),
    "exclude": names("Runs to leave out, by label, such as 4,17."),
    "categorical": names("Factors whose numbers are only labels."),
}
_SELECTION = {
    "model": Declared(str, "quadratic, interaction or main.", defaults.MODEL),
    "alpha": Declared(float, "The level of the stage-1 tests.", defaults.ALPHA),
    "heredity": Declared(str, "strong, weak or none. Default: strong, but soft for averaging."),
    "pool": Declared(bool, "Let inactive main effects join the error for stage 2.", True),
    "max_size": Declared(int, "The most terms that a search may choose."),
    "penalty": Declared(
        str, "mBIC's charge for each term: log-n, log-rank or a number.", defaults.PENALTY, values.name_or_number
    ),
    "gate": Declared(float, "Select no term unless the overall F-test rejects at this level."),
    "guided_alpha": Declared(float, "The level of guided subsets' lack-of-fit tests.", defaults.GUIDED_ALPHA),
    "guided_cap": Declared(str, "Guided subsets' largest size: half-rank or rank-1.", defaults.GUIDED_CAP),
    "guided_space": Declared(str, "Where guided subsets tests lack of fit: heredity or whole.", defaults.GUIDED_SPACE),
    "guided_union": flag("--guided-union", "Take the union of all passing models."),
    "time_limit": Declared(
        str,
        "Seconds after which a search returns its best so far. With auto, it stops early if no proof is in reach.",
        "auto",
        values.name_or_number,
    ),
}
_MODELLING = {
    "covariates": names("Columns that were measured, to adjust for."),
    "whole_plot": names("The column of a split plot's plots, or several that give them. WholePlot is found by itself."),
    "impossible": names("Runs that could not be made, by label. Settings then keep out of the region that they show."),
    "include": names("Factors or terms to force in, such as A,B:C."),
    "terms": names("Your own model, such as A,B,A:B, or all. Nothing is then selected."),
    "transform": Declared(
        list[str],
        "Use log, sqrt, inverse or logit, or hold the scale with none. For one response, Impurity=log.",
        None,
        values.transforms,
    ),
    "sigma": Declared(float, "The error standard deviation, if it is known."),
    "average": Declared(
        bool, "Average repeated measurements of a run. Default: as the study says.", flags=("--average/--no-average",)
    ),
    "readings": names("Columns whose mean is the response, such as y1,y2."),
    "below_detection": Declared(float, "The value to give results such as ND or <0.5."),
}
_OUTPUT = {
    "report": Declared(Path, "Write a report: .html, .docx, or .md, .qmd or .Rmd with a folder of images."),
    "title": Declared(str, "The title of the report."),
    "author": Declared(str, "The author of the report."),
    "force": flag("--force", "Write over an existing file. One that may hold results is kept under a new name."),
    "as_json": flag("--json", "Print a JSON list, and nothing else, on standard output."),
}
_SHARED = {
    **_READING,
    **_COLUMNS,
    **_SELECTION,
    **_MODELLING,
    **_OUTPUT,
    "everything": flag("--all", "Print every table, and not only about two screens."),
    "response": names("The response columns, separated by commas. Default: those of the study, or else y."),
    "method": Declared(
        str, "mbic, guided, averaged or overall. Default: mbic, or averaged if results are not plain numbers."
    ),
    "variance_ratio": Declared(
        float, "The variance between whole plots, over that within them.", defaults.VARIANCE_RATIO
    ),
    "runs": Declared(int, "The number of runs."),
    "blocks": Declared(int, "The number of blocks."),
    "constraints": Declared(
        list[str], "A limit such as 'Temp + 10*pH <= 250'. Repeat it.", flags=("--constraint", "--constraints")
    ),
    "candidates": Declared(str, "A table of the settings that may be chosen."),
    "fixed": Declared(list[str], "Settings to hold, such as pH=7."),
    "rlof_size": Declared(int, "The model size p2 for rLOF. Default: half the second-order rank."),
    "qb_prior": Declared(
        list[str], "For Q_B, the chances of a main effect, an interaction and a quadratic.", None, values.numbers
    ),
    "level": Declared(float, "The level of the intervals.", defaults.LEVEL),
    "seed": Declared(int, "Makes the result repeatable. Default: a new one, which is shown."),
    "jobs": Declared(int, "The number of workers. Default: every core."),
    "scheduler": Declared(str, "Run on the Dask cluster at this address."),
    "output": Declared(Path, "Write the run sheet: .csv, .tsv or .xlsx.", flags=("--output", "-o")),
}

# Groups of names, for `taking`.
TABLE, SELECTION, OUTPUT = " ".join(_COLUMNS | _READING), " ".join(_SELECTION), " ".join(_OUTPUT)
FITTING = f"{TABLE} {' '.join(_MODELLING)} method model alpha heredity max_size time_limit"
GOALS = {
    "maximize": Declared(list[str], "A response, or Yield=80:95 for its least and its ideal. Repeat it."),
    "minimize": Declared(list[str], "A response, or Cost=5:9 for its ideal and its most. Repeat it."),
    "target": Declared(list[str], "Such as Hardness=67.5, or Hardness=60:67.5:75 with limits. Repeat it."),
}
NEW_FACTORS = {
    "study": Declared(str, "A study file that gives the factors, the rules and the responses."),
    "factors": Declared(str, "The number of factors, or their names."),
    "factor": Declared(
        list[str], "A factor: Temp=150:200 (a range), Dose=1,2,5 or Catalyst=Pd,Pt (levels). Repeat it."
    ),
}


def taking(shared: str, **own: Declared) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command its `own` options and the `shared` ones that are named. They arrive as keyword arguments."""
    options = own | {name: _SHARED[name] for name in shared.split() if name not in own}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            command(**given | {name: each.parse(given[name]) for name, each in options.items() if each.parse})

        parameters = [p for p in inspect.signature(command).parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
        for name, each in options.items():
            kind = cast(Any, Annotated)[
                each.kind | None if each.default is None else each.kind, Option(*each.flags, help=each.help)
            ]
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=kind)
            )
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
