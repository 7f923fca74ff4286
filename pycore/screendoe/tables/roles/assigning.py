"""Which columns are factors, responses, blocks or bookkeeping. In doubt it stops, and never guesses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from screendoe.advice import option
from screendoe.errors import InputError, Question, listed, runs_called
from screendoe.experiment.mixtures import MOST_PARTS, Mixture
from screendoe.tables.cells.columns import Columns
from screendoe.tables.roles import false_factors, groupings, identities, vocabulary
from screendoe.tables.roles.mixtures import find_mixture, is_never_blended
from screendoe.tables.roles.patterns import Kind, is_run_sheet, kind_of, settle_plausible
from screendoe.tables.roles.request import Request
from screendoe.tables.roles.vocabulary import is_called

_FEW_RECIPES = 2 / 3  # as a share of the runs. Shares that were measured would hardly ever repeat.
_DESIGNED = ("factor", "plausible")


@dataclass(frozen=True)
class Roles:
    factors: tuple[str, ...]
    responses: tuple[str, ...]
    block: str | None
    bookkeeping: tuple[str, ...]
    unused: tuple[str, ...]
    measurements: tuple[str, ...] = ()  # the unused columns that look like results
    notes: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    whole_plot: str | None = None  # its column, or several with commas between
    study: str | None = None  # the one that was used, as a path or in words
    companions: tuple[str, ...] = ()  # the columns of trials, exposures, statuses and frequencies


class Assignment:
    """Gives each column its role. Each step may settle some, leave a note or a warning, or stop with a question."""

    def __init__(self, columns: Columns, request: Request) -> None:
        self.columns, self.table, self.request = columns, columns.table, request
        self.names, self.settled = list(columns.table.columns), bool(request.factors)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.averaged = bool(request.average)

        rest = [name for name in self.names if name not in request.named]
        minitab = false_factors.minitab_columns(columns)
        minitab = minitab if set(minitab[2:]).isdisjoint(request.factors) else []
        self.groupings = groupings.find_groupings(self.table, request, minitab)
        self.block, self.sure = self.groupings.block, {*request.surely_factors, *self.groupings.plot_factors}
        self.notes += self.groupings.notes
        self.warnings += self.groupings.warnings
        self.kinds = {name: self._kind(name, minitab) for name in rest if name not in self.groupings.markers}
        self.label_columns = identities.label_columns(self.table, self._of_kind("bookkeeping"))
        self.label_columns += [name for name in minitab[1:2] if name in rest]
        self._derived_columns()
        self._reading_numbers()
        self.labels = identities.run_labels(self.table, self.label_columns, self._designed())
        self._leave_runs_out()
        self._flags()
        self._unnamed_plots()
        self.mixture = self._mixture()
        self._dummies()
        settle_plausible(columns, self.kinds)
        self.roles = self._roles()

    def _kind(self, name: str, minitab: list[str]) -> Kind:
        if name in self.sure:
            return "factor"
        if name in self.request.other_results:
            return "measurement"
        if name in minitab:
            return "bookkeeping"
        return kind_of(self.columns, name, self.block, self.settled)

    def _of_kind(self, *kinds: str) -> list[str]:
        return [name for name, kind in self.kinds.items() if kind in kinds]

    def _open(self, *kinds: str) -> list[str]:
        """The columns of some kinds that the user has not called factors."""
        return [name for name in self._of_kind(*kinds) if name not in (*self.sure, *self.request.other_results)]

    def _designed(self) -> list[str]:
        return [name for name in self.names if name in (self.request.factors or self._of_kind(*_DESIGNED))]

    def _derived_columns(self) -> None:
        designed, derived = self._designed(), []
        for name in self._open(*_DESIGNED, "measurement", "sparse"):
            if false_factors.is_sign_column(self.columns, name, designed):
                derived.append(name)
        designed = [name for name in designed if name not in derived]
        derived += [
            name
            for name in self._open(*_DESIGNED)
            if name not in derived and false_factors.is_point_type(self.columns, name, designed)
        ]
        if derived:
            self.kinds |= dict.fromkeys(derived, "bookkeeping")
            self.notes.append(f"Not factors, since they are worked out from the others: {listed(derived, 30)}.")

    def _reading_numbers(self) -> None:
        repeated = [name for name in self.label_columns if len(set(self.table.columns[name])) < len(self.table)]
        runs = identities.groups_of(self.table, repeated[:1]) if repeated else None
        for name in self._open(*_DESIGNED, "doubtful", "measurement", "unused"):
            if not false_factors.numbers_readings(self.table, name, self._designed(), runs):
                continue
            is_open = not (self.averaged or self.request.are_replicates)
            if is_open and runs is not None and is_called(vocabulary.READING, name):
                self.averaged = True
                self.notes.append(f"{name} numbers the readings of each run, so those are averaged.")
            elif is_open and not self.settled:
                said = f"{name} seems to number the rows that have the same settings. "
                if self.request.can_average:
                    said += "If they are readings of one run, use " + option("average", True) + ". "
                raise Question(
                    said
                    + "If each row was set up afresh, use "
                    + option("ignore", [name])
                    + ", or "
                    + option("block", [name])
                    + f" if the rows of each number were made together. If {name} is a factor, use "
                    + option("factors", [each for each in self.names if each in (*self._designed(), name)]),
                    ignore=[name],
                )
            self.kinds[name] = "bookkeeping"

    def _leave_runs_out(self) -> None:
        """Those that the study or the user excludes, or calls impossible."""
        request, labels = self.request, identities.labels_or_places(self.table, self.labels)
        self.run_names = identities.run_names(self.table, labels, self.label_columns)
        self.excluded_by_study = self._in_the_table(request.excluded_by_study, "exclude")
        excluded = identities.labels_named(request.exclude, self.run_names, "to exclude")
        impossible = self._in_the_table(request.impossible_by_study, "impossible")
        impossible += identities.labels_named(request.impossible, self.run_names, "to call impossible")
        self.impossible = list(dict.fromkeys(impossible))
        self.kept = identities.rows_kept(labels, [*self.excluded_by_study, *excluded, *impossible])

    def _in_the_table(self, named: Sequence[str], key: str) -> list[str]:
        """The labels of the runs that a `key` of the study names, with a warning of any that the table lacks."""
        found = [self.run_names[name] for name in named if name in self.run_names]
        if found:
            self.notes.append(f"Left out by the study's {key}: {runs_called(found)}.")
        if lacking := [name for name in named if name not in self.run_names]:
            self.warnings.append(
                f"The study leaves out run {listed(lacking)}, but the table has no such label. If that run is here "
                f"under another label, correct {key} in the study. If you deleted it, remove it from {key}."
            )
        return found

    def _flags(self) -> None:
        labels = identities.labels_or_places(self.table, self.labels)
        kept = set(self.kept.tolist())
        for name in self._open(*_DESIGNED, "doubtful", "sparse", "unused", "measurement"):
            if not (rows := false_factors.marked_rows(self.table, name, self._designed())):
                continue
            if runs := list(dict.fromkeys(labels[row] for row in rows if row in kept)):
                message = (
                    f"{name} seems to mark runs to leave out: {listed(runs)}. To leave them out, use "
                    + option("exclude", list(runs))
                    + ". To keep them, use "
                    + option("ignore", [name])
                    + "."
                )
                if not self.settled:
                    raise Question(
                        message + f" If {name} is a factor, name the factors with " + option("factors") + ".",
                        ignore=[name],
                    )
                self.warnings.append(message)
            self.kinds[name] = "bookkeeping"

    def _unnamed_plots(self) -> None:
        if self.groupings.plots:
            return
        for name in self._open(*_DESIGNED, "doubtful", "unused", "measurement", "bookkeeping"):
            if not (still := groupings.numbers_plots(self.table, name, self._designed(), self.block)):
                continue
            message = (
                f"{name} seems to number whole plots, within which {listed(still)} stood still, so that it is "
                "nested in that. If so, the effects of that are tested against too small an error. Use "
                + option("whole_plot", [name])
            )
            if not self.settled and self.kinds[name] not in ("unused", "bookkeeping"):
                raise Question(
                    message + ". If it does not, name the factors with " + option("factors") + ".", whole_plot=[name]
                )
            self.warnings.append(message)

    def _mixture(self) -> Mixture | None:
        """All its shares are factors, unless the user has left one out."""
        kinds = self._of_kind(*_DESIGNED, "measurement", "doubtful")
        candidates = {*self.request.factors, *self.request.ignore, *kinds} - set(self.request.other_results)
        numbers = {name: self.columns.numbers(name) for name in self.names if name in candidates}
        if not (mixture := find_mixture(numbers)):
            return None
        shares, designed = mixture.parts, self._designed()
        is_exact = np.allclose(
            np.sum([self.columns.numbers(name) for name in shares], axis=0), mixture.total, rtol=1e-4
        )
        said = f"{listed(shares, 50)} sum to {'' if is_exact else 'about '}{mixture.total:g}"
        if out := [name for name in shares if name in self.request.ignore or (self.settled and name not in designed)]:
            if len(out) == 1:
                replacing = f"Each share's effect is that of replacing {out[0]} with it."
                self.notes.append(f"{said}, so this is a mixture. {replacing}")
            return mixture
        if designed and not set(shares) & set(designed) and self._follow_a_result(shares):
            return None
        is_unblended = is_never_blended(numbers, mixture)
        if is_unblended or len(shares) > MOST_PARTS:
            rest = [name for name in self.names if name in (*designed, *shares) and name != shares[-1]]
            why = "no run blends them" if is_unblended else f"a mixture can have at most {MOST_PARTS} parts"
            raise Question(
                f"{said}, as in a mixture, but {why}. Leave one out; each effect is then that of replacing it. "
                f"For {shares[-1]}, use " + option("factors", list(rest)),
                factors=rest,
                ignore=[shares[-1]],
            )
        self.notes.append(f"{said}, so this is a mixture.{'' if is_exact else ' Each run was scaled to that total.'}")
        self.kinds |= {name: "factor" for name in shares if name in self.kinds}
        self.sure |= set(shares)
        return mixture

    def _follow_a_result(self, shares: Sequence[str]) -> bool:
        """Whether some shares that do not look designed stand where results would, as a product's make-up does."""
        responses = [name for name in self.request.result_columns if name in self.names]
        first = min(map(self.names.index, shares))
        if not responses:
            recipes = set(zip(*(self.table.columns[name] for name in shares), strict=True))
            are_repeated = len(recipes) <= _FEW_RECIPES * len(self.table)
            return not are_repeated and first > max(map(self.names.index, self._designed()))
        return first > min(map(self.names.index, responses)) > min(map(self.names.index, self._designed()))

    def _dummies(self) -> None:
        spare = [name for name in false_factors.dummies(self.table, self._designed()) if name not in self.sure]
        if spare and not self.settled:
            raise Question(
                f"{listed(spare)} may be unused columns of the design. If so, leave them out and let them "
                "estimate the error, with "
                + option("ignore", list(spare))
                + " and "
                + option("model", "main")
                + ". If they are factors, name the factors with "
                + option("factors")
                + ".",
                ignore=spare,
            )

    def _roles(self) -> Roles:
        request, bookkeeping = self.request, self._of_kind("bookkeeping")
        factors = self._designed() if self.settled else self._inferred_factors()
        responses = request.result_columns
        used = (*factors, *responses, *request.companions, *request.covariates, *self.groupings.markers, *bookkeeping)
        unused = [name for name in self.names if name not in used]
        measurements = [name for name in unused if self.kinds.get(name) == "measurement"]
        notes = (*self.table.notes, *self.notes)
        return Roles(
            tuple(factors),
            responses,
            self.block,
            tuple(bookkeeping),
            tuple(unused),
            tuple(measurements),
            notes,
            request.covariates,
            ", ".join(self.groupings.plots) or None,
            companions=request.companions,
        )

    def _inferred_factors(self) -> list[str]:
        """Factors look designed and stand together. Without a named response, results may follow them."""
        names, kinds, responses = self.names, self.kinds, self.request.result_columns
        designed = self._of_kind("factor")
        first = names.index(designed[0]) if designed else len(names)
        measured = [place for place, name in enumerate(names) if name in responses or kinds.get(name) == "measurement"]
        boundary = min((place for place in measured if place > first), default=len(names))
        factors = [name for name in designed if names.index(name) < boundary or name in self.sure]
        doubtful = [
            name
            for name, kind in kinds.items()
            if kind == "doubtful"
            or (kind == "sparse" and (names.index(name) < boundary or self.columns.is_typed_once(name)))
            or (kind == "factor" and name not in factors)
            or (kind == "measurement" and not self._is_a_result(name, first, responses))
        ]
        doubtful = [name for name in doubtful if name not in self.request.other_results]
        if doubtful and not self.request.declared:
            raise self._question(doubtful, factors, responses)
        self._beside_the_study(
            factors, [name for name in doubtful if names.index(name) < boundary or kinds[name] == "factor"]
        )
        if not factors:
            raise InputError(
                f"Found no factor among the columns ({listed(names)}). Name them with " + option("factors") + "."
            )
        return factors

    def _beside_the_study(self, factors: list[str], doubtful: list[str]) -> None:
        """A study need not name every factor. So other columns are read as ever, but in doubt they are left out."""
        if self.request.declared and (more := [name for name in factors if name not in self.request.declared]):
            self.notes.append(f"Taken as factors, although the study does not name them: {listed(more, 30)}.")
        if doubtful:
            self.warnings.append(
                f"The study gives no role to {listed(doubtful)}, so the analysis leaves that out. If it was set on "
                "purpose, add it to the study's factors. If it was measured, add it to its covariates or responses."
            )

    def _is_a_result(self, name: str, first_factor: int, responses: Sequence[str]) -> bool:
        """In our run sheets the responses come last, and one called y has none before it."""
        place, last = self.names.index(name), max((self.names.index(each) for each in responses), default=0)
        if not responses:
            return place > first_factor
        if not is_run_sheet(self.columns) or place < max(
            map(self.names.index, self._of_kind("factor")), default=place + 1
        ):
            return False
        return place > last or ("y" not in responses and not self._has_levels(name))

    def _has_levels(self, name: str) -> bool:
        cells = [cell for cell in self.table.columns[name] if cell is not None]
        return len(set(cells)) <= 0.6 * len(cells) or self.columns.is_typed_once(name)

    def _question(self, doubtful: list[str], factors: list[str], responses: Sequence[str]) -> Question:
        """The list that it suggests errs towards too many factors: one left out would bias all the rest."""
        places = {name: place for place, name in enumerate(self.names)}
        ends = [places[name] for name in self._of_kind("factor")] or [0]
        results = min((places[name] for name in responses if places[name] > min(ends)), default=len(places))

        def is_likely(name: str) -> bool:
            if places[name] > results:
                return self.kinds[name] in ("factor", "sparse") and len(set(self.table.columns[name]) - {None}) <= 3
            complete = None not in self.table.columns[name] or self.columns.is_typed_once(name)
            return complete and (
                self._has_levels(name) or min(ends) < places[name] < max(e for e in ends if e <= results)
            )

        likely = [name for name in doubtful if is_likely(name) and not is_called(vocabulary.REPLICATE, name)]
        suggested, rest = sorted([*factors, *likely], key=places.__getitem__), [n for n in doubtful if n not in likely]
        said = (
            f"Cannot tell whether {listed(doubtful)} {'is a factor, a' if len(doubtful) == 1 else 'are factors, a'} "
            "response or a covariate. Name the factors with " + option("factors")
        )
        if suggested:
            said += ", as in " + option("factors", suggested)
        said += "; "
        if not self.request.is_design:
            said += "or add to " + option("response") + " or " + option("covariates") + ", "
        said += "or leave out with " + option("ignore") + "."
        if likely:
            said += f" Take {listed(likely)} out of that list if it was only measured."
        if rest and suggested:
            said += f" Add {listed(rest)} to the list if it was set on purpose."
        for name in filter(self.columns.is_typed_once, likely):
            said += f" A blank in {name} is then read as the value above it."
        return Question(
            said,
            factors=suggested,
        )
