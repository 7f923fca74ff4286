"""Options that several commands share, and the parsing of their values."""

import csv
import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from screendoe.errors import InputError

_SEVERAL = "separated by commas, or repeat the option"

File = Annotated[
    str, Argument(help="A CSV, TSV, text, xlsx, rds or rda file, or - for standard input.", show_default=False)
]
Files = Annotated[list[str], Argument(help="One design file or several.", show_default=False)]
Columns = Annotated[list[str] | None, Option("--factors", help=f"The factor columns, {_SEVERAL}.")]
Block = Annotated[str | None, Option(help="The block column. One called Block is found by itself.")]
Ignore = Annotated[list[str] | None, Option(help=f"Columns to leave out, {_SEVERAL}.")]
Exclude = Annotated[list[str] | None, Option(help="Runs to leave out, by label, such as 4,17.")]
Categorical = Annotated[list[str] | None, Option(help="Factors whose numbers are only labels.")]
Covariates = Annotated[list[str] | None, Option(help="Columns that were measured, to adjust for.")]
WholePlot = Annotated[str | None, Option(help="The column of a split plot's plots. WholePlot is found by itself.")]
VarianceRatio = Annotated[float, Option(help="The variance between whole plots, over that within them.")]
BelowDetection = Annotated[float | None, Option(help="The value to give results such as ND or <0.5.")]
Sheet = Annotated[str | None, Option(help="The worksheet's name or number, or an R data frame's name.")]
Encoding = Annotated[str | None, Option(help="A text file's encoding, such as cp1250.")]
Decimal = Annotated[str | None, Option(help="The decimal mark, where the file does not show it.")]

FactorCount = Annotated[str | None, Option("--factors", help="The number of factors, or their names.")]
FactorLevels = Annotated[
    list[str] | None,
    Option("--factor", help="A factor: Temp=150:200 (a range), Dose=1,2,5 or Catalyst=Pd,Pt (levels). Repeat it."),
]
Runs = Annotated[int | None, Option(help="The number of runs.")]
Blocks = Annotated[int | None, Option(help="The number of blocks.")]
Constraints = Annotated[
    list[str] | None,
    Option("--constraint", "--constraints", help="A limit such as 'Temp + 10*pH <= 250'. Repeat it."),
]
Responses = Annotated[list[str] | None, Option("--response", help=f"The response columns, {_SEVERAL}.")]

Model = Annotated[str, Option(help="quadratic, interaction or main.")]
Alpha = Annotated[float, Option(help="The level of the stage-1 tests.")]
Heredity = Annotated[str | None, Option(help="strong, weak or none. Default: strong, but soft for averaging.")]
RlofSize = Annotated[int | None, Option(help="The model size p2 for rLOF. Default: half the second-order rank.")]
Seed = Annotated[int | None, Option(help="Makes the result repeatable. Default: a new one, which is shown.")]
Jobs = Annotated[int | None, Option(help="The number of workers. Default: every core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")]

Pool = Annotated[bool, Option(help="Let inactive main effects join the error for stage 2.")]
MaxSize = Annotated[int | None, Option(help="The most terms that a search may choose.")]
Penalty = Annotated[str, Option(help="mBIC's charge for each term: log-n, log-rank or a number.")]
Gate = Annotated[float | None, Option(help="Select no term unless the overall F-test rejects at this level.")]
TimeLimit = Annotated[float, Option(help="Seconds after which a search returns its best so far.")]
GuidedAlpha = Annotated[float, Option(help="The level of guided subsets' lack-of-fit tests.")]
GuidedCap = Annotated[str, Option(help="Guided subsets' largest size: half-rank or rank-1.")]
GuidedSpace = Annotated[str, Option(help="Where guided subsets tests lack of fit: heredity or whole.")]
GuidedUnion = Annotated[bool, Option("--guided-union", help="Take the union of all passing models.")]

Output = Annotated[Path | None, Option("--output", "-o", help="Write the run sheet: .csv, .tsv or .xlsx.")]
Report = Annotated[Path | None, Option(help="Write a report: .html, or .md with a folder of images.")]
Force = Annotated[bool, Option("--force", help="Overwrite existing files.")]
Json = Annotated[bool, Option("--json", help="Print a JSON list, and nothing else, on standard output.")]


def split_names(values: list[str] | None) -> list[str] | None:
    """Commas separate names. A name that holds one goes in double quotes, as in a CSV file."""
    if not values:
        return None
    if any(len(value) > csv.field_size_limit() or re.search("[\r\n]", value) for value in values):
        raise InputError("An option's value holds a line break, or is far too long. Separate names with commas.")
    return [name.strip() for row in csv.reader(values, skipinitialspace=True) for name in row if name.strip()]


def name_or_number(text: str) -> Any:
    return text if _number(text) is None else _number(text)


def coefficients(values: list[str] | None) -> dict[str, float] | None:
    effects = {}
    for effect in split_names(values) or []:
        name, _, text = effect.rpartition("=")
        if not name or (value := _number(text)) is None:
            raise InputError(f"Cannot read the effect {effect!r}. Write A=3,B=2,A:B=-2.")
        effects[name.strip()] = value
    return effects or None


def factor_spec(count: str | None, declarations: list[str] | None) -> Any:
    if bool(count) == bool(declarations):
        raise InputError("Give either --factors with a number, or --factor NAME=LOW:HIGH for each factor.")
    if count:
        return _number(count) if _number(count) is not None else split_names([count])
    factors: dict[str, Any] = {}
    for declaration in declarations or []:
        at = declaration.find("=", 1)
        name, text = declaration[:at].strip(), declaration[at + 1 :]
        if at < 0 or not ("," in text or ":" in text):
            raise InputError(f"Cannot read --factor {declaration!r}. Write Temp=150:200 or Catalyst=Pd,Pt.")
        if name in factors:
            raise InputError(f"The factor {name} is given twice. Give each factor its own name.")
        factors[name] = _levels(declaration, text)
    return factors


def _levels(declaration: str, text: str) -> Any:
    parts = split_names([text]) or []
    if len(parts) == 1:
        ends = tuple(_number(end) for end in text.split(":"))
        if len(ends) != 2 or None in ends:
            raise InputError(f"Cannot read the range in --factor {declaration!r}. Write two numbers, as in 150:200.")
        return ends
    if len(parts) > 2 and text.count(":") == 1:
        raise InputError(f"Cannot read --factor {declaration!r}. Write decimals with a point, as in 1.5:2.5.")
    numbers = [_number(part) for part in parts]
    return parts if None in numbers else numbers


def _number(text: str) -> float | None:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return None
