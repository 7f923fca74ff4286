"""The study: all that is known of an experiment besides its table."""

import html
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from screendoe.errors import InputError
from screendoe.experiment import entries, study_file
from screendoe.experiment.constraints import not_overridden
from screendoe.experiment.entries import FactorEntry, Repeats
from screendoe.experiment.entry_values import check_keys
from screendoe.experiment.equalities import with_equalities
from screendoe.experiment.goals import Goal
from screendoe.experiment.limits import Equality, read_equality
from screendoe.experiment.mixtures import Mixture
from screendoe.experiment.responses import ResponseEntry
from screendoe.experiment.transforms import Transform
from screendoe.version import FORMAT_VERSION


@dataclass(frozen=True, repr=False, kw_only=True)
class Study:
    """What may be set, what each column is, and what is wanted of each response. Every part is optional.

    The arguments are the keys of a study file, with dictionaries and lists as their values.

    >>> study = Study(factors={"Temp": {"range": [150, 200]}}, responses={"Yield": {"goal": ["max", 85, 95]}})
    >>> study.to_dict()["factors"]
    {'Temp': {'range': [150, 200]}}
    """

    format_version: int = FORMAT_VERSION
    # For these two, None means that nothing was said, and leaves the limits to be taken from the runs.
    constraints: tuple[str, ...] | None = None
    forbidden: tuple[Mapping[str, Any], ...] | None = None
    mixture: Mixture | None = None
    block: str | None = None
    frequency: str | None = None  # a column that says how many units share a row
    whole_plot: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    repeats: Repeats | None = None  # what rows with the same settings are
    exclude: tuple[str, ...] = ()  # the labels of the runs to leave out
    impossible: tuple[str, ...] = ()  # the labels of the runs that could not be made
    excluded_from_fit: tuple[str, ...] = ()  # in the study of confirmation runs: those that the experiment left out
    used_candidates: tuple[Mapping[str, Any], ...] = ()  # the settings that were taken from a table of candidates
    factors: Mapping[str, FactorEntry] = field(default_factory=dict)
    responses: Mapping[str, ResponseEntry] = field(default_factory=dict)
    # The rest are no part of the file's content.
    source: str = field(default="", compare=False)  # where it came from, in words or as a path
    found: bool = field(default=False, compare=False)  # whether it came with a table, and was not asked for
    comments: Mapping[tuple[str, ...], str] = field(default_factory=dict, compare=False)  # by the path of their key

    def __post_init__(self) -> None:
        if self.format_version != FORMAT_VERSION:
            raise InputError(
                f"The format_version is {self.format_version!r}, and this release reads {FORMAT_VERSION}. Upgrade "
                "screendoe, or correct it."
            )
        for key, read in entries.READERS.items():
            object.__setattr__(self, key, read(key, getattr(self, key)))
        roles = [*self.factors, *self.responses, *self.covariates, *self.ignore, *filter(None, [self.block])]
        if twice := [name for place, name in enumerate(roles) if name in roles[:place]]:
            raise InputError(
                f"{twice[0]} has two roles. Make it a factor, a response, a covariate, the block or ignored."
            )
        for name in self.parts:
            if self.factors.get(name, FactorEntry()).labelled:
                raise InputError(f"{name} is a part of the mixture, so it cannot have labels. Give it a range.")
        if self.mixture and (varying := self.varying_mixture):
            entries.check_room_to_blend(self.mixture, self.held_shares)
            object.__setattr__(self, "factors", entries.with_one_step(varying, self.factors))

    def to_dict(self) -> dict[str, Any]:
        """The content of its file, in plain JSON types."""
        content = {key: getattr(self, key) for key in _KEYS}
        if len(self.whole_plot) == 1:
            content["whole_plot"] = self.whole_plot[0]
        said = {key: value for key, value in content.items() if value or (key in _RULES and value is not None)}
        return entries.plain(said)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write it as TOML. A file that holds anything else takes `force`, and yours is kept under a new name."""
        return study_file.write(path, repr(self), force)

    def __repr__(self) -> str:
        return study_file.as_toml(self.to_dict(), self.comments)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    @property
    def parts(self) -> tuple[str, ...]:
        """The parts of the mixture, if there is one."""
        return self.mixture.parts if self.mixture else ()

    @property
    def held_shares(self) -> dict[str, float]:
        """The share of each part that is held constant. Such a part is no factor of a design or of a model."""
        return entries.held_shares(self.mixture, self.factors)

    @property
    def varying_mixture(self) -> Mixture | None:
        """The parts that are not held, and what those that are leave of the total."""
        return self.mixture and self.mixture.without(self.held_shares)

    @property
    def goals(self) -> dict[str, Goal]:
        return {name: entry.goal for name, entry in self.responses.items() if entry.goal}

    def entry_of(self, response: str) -> ResponseEntry:
        return self.responses.get(response, ResponseEntry())

    def with_entry(self, response: str, **keys: Any) -> "Study":
        """The study with some more said of one response."""
        return replace(self, responses={**self.responses, response: replace(self.entry_of(response), **keys)})

    @property
    def recording_columns(self) -> list[str]:
        """The columns that a run sheet needs for the responses to be written down."""
        names: list[str] = []
        for name, entry in self.responses.items():
            names += [*entry.result_columns(name), *entry.companions]
        names += filter(None, [self.frequency])
        return [name for name in dict.fromkeys(names) if name not in self.factors]

    def transform_of(self, response: str) -> Transform | None:
        transform = self.entry_of(response).transform
        return None if transform == "none" else transform

    def equalities(self, texts: Sequence[str], names: Sequence[str]) -> list[Equality]:
        """Those among some constraints. A name keeps the study's spelling, though the `names` have another."""
        own = [*self.factors, *self.parts]
        respelt = {name.casefold() for name in own if name not in names}
        known = [*own, *(name for name in names if name.casefold() not in respelt)]
        return [equality for text in texts if "=" in text and (equality := read_equality(text, known))]

    def with_equalities(self, names: Sequence[str], given: Sequence[Equality] = ()) -> "Study":
        """The study with its own equalities and those `given` as its mixture, and with only limits as constraints.

        A constraint can be read only once the `names` of the factors are known, so a design or a table starts here.
        """
        own = self.equalities(self.constraints or (), names)
        mixture, factors = with_equalities(self.mixture, self.factors, own, given)
        taken = {equality.text for equality in own}
        limits = self.constraints and tuple(text for text in self.constraints if text not in taken)
        study = replace(self, mixture=mixture, factors=factors, constraints=limits)
        if constant := [name for name, entry in factors.items() if entry.is_held and name not in study.parts]:
            raise InputError(
                f"{constant[0]} is constant, which only a part of a mixture may be. Give it two different levels, or "
                "leave it out."
            )
        if varying := study.varying_mixture:
            entries.check_part_count(varying)
        return study

    def with_constraints(self, given: Sequence[str], names: Sequence[str]) -> "Study":
        """The study with some more limits. One on the same sum as a limit of the study takes its place."""
        if not given:
            return self
        known = list(dict.fromkeys([*names, *self.factors, *self.parts]))
        return replace(self, constraints=(*not_overridden(self.constraints or (), given, known), *given))

    def with_factors(self, entries: Mapping[str, FactorEntry]) -> "Study":
        """The study with these as factors, whatever it said of them before."""
        taken = {name.casefold() for name in entries}

        def others(names: Iterable[str]) -> tuple[str, ...]:
            return tuple(name for name in names if name.casefold() not in taken)

        return replace(
            self,
            factors={name: self.factors[name] for name in others(self.factors)} | dict(entries),
            responses={name: self.responses[name] for name in others(self.responses)},
            covariates=others(self.covariates),
            ignore=others(self.ignore),
            block=self.block if self.block and others([self.block]) else None,
        )

    def with_goals(self, goals: Mapping[str, Goal]) -> "Study":
        """The study with these goals in place of all its own."""
        names = dict.fromkeys([*self.responses, *goals])
        responses = {name: replace(self.entry_of(name), goal=goals.get(name)) for name in names}
        return replace(self, responses=responses)


_KEYS = [each.name for each in fields(Study) if each.compare]
_RULES = ("constraints", "forbidden")

StudyLike = Study | Mapping[str, Any] | str | os.PathLike[str] | None


def as_study(given: StudyLike) -> Study:
    """Make a study from a path, a dictionary or a study.

    The word none, like an empty dictionary, is a study that says nothing.
    """
    if isinstance(given, Study):
        return given
    if given is None or (isinstance(given, str | list) and given in ("none", [])):  # R sends list() as a list.
        return Study()
    if isinstance(given, Mapping):
        return _from_content(given, "the one given" if given else "")
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"study must be a path, a dictionary or a Study, not {type(given).__name__}.")
    return _from_content(study_file.read(given), str(given), is_file=True)


def _from_content(content: Mapping[str, Any], source: str, is_file: bool = False) -> Study:
    try:
        if content.get("format_version", FORMAT_VERSION) == FORMAT_VERSION:
            check_keys(content, _KEYS, "key")
        return Study(**{key: content[key] for key in _KEYS if key in content}, source=source)
    except InputError as error:
        raise InputError(f"In {source if is_file else 'the study'}: " + error.message) from None
