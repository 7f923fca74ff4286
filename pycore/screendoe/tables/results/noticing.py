"""Signs that a response is not a plain number, where nothing is declared. Each says what to write in the study."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from screendoe.advice import by_language, option
from screendoe.errors import InputError
from screendoe.experiment.study_file import assignment
from screendoe.linalg import Floats
from screendoe.tables.cells.columns import Columns
from screendoe.tables.cells.table import cell_text
from screendoe.tables.results import words
from screendoe.tables.results.words import folded
from screendoe.tables.roles.vocabulary import is_called

_LEAST_TIES = 3  # at one end of the results, to look like a limit
_TIMES_OTHER_TIES = 3  # Rounded results tie anywhere, so the pile must be this many times any other.
_NATURAL_ENDS = (0.0, 1.0, 100.0)  # at which results pile up without being censored
_SPAN_OF_TRIALS = 3.0  # the ratio of the most trials to the fewest, from which a column can be told by its values
_PROPORTIONAL = (0.7, 1.3)  # slopes, between logarithms
_GROWS_WITH, _LEAST_ROWS = 0.6, 8  # a correlation between logarithms, and the rows that it takes
_SMALL_COUNT = 5  # Whole numbers that start at 0, and of which half are no larger, look like counts.
_LONG_TAIL = 3  # Those of a rating do not reach so many times their median.


class Sign(NamedTuple):
    seen: str  # in words, with what goes wrong if it is ignored
    keys: dict[str, Any]  # for the response's entry
    column: str | None = None  # the one that it asks about
    frequency: str | None = None  # a column that seems to count the units of each row
    doubt: str = ""  # about the keys, in words
    may_be_a_factor: bool = False  # whether the column stands where factors do, and only its name speaks for it
    otherwise: str = 'family = "normal"'  # what to write if it is not so

    def question(self, response: str) -> str:
        written = f"write {assignment(response, self.keys)} under [responses] in the study"
        study: dict[str, Any] = {"responses": {response: self.keys}}
        if self.frequency:
            written += f", and at its top {assignment('frequency', self.frequency)} if so many units share a row"
            study["frequency"] = self.frequency
        return f"{self.seen} " + _if_so(written, study) + f" If not, give it {self.otherwise} there.{self.doubt}"


def _if_so(written: str, study: dict[str, Any]) -> str:
    """What is `written` is for a study file. Users of R give the same `study` as an argument."""
    return "If so, " + by_language(shell=written, python=written, r="use " + option("study", study)) + "."


def sign_of_survivors(columns: Columns, response: str, free: Collection[str]) -> Sign | None:
    """A column among the `free` ones that marks the units that had not failed when the test ended."""
    y = columns.numbers(response)
    if not np.isfinite(y).any() or np.nanmin(y) < 0:
        return None
    for name in free:
        if sign := _sign_of_a_status(columns, name, response):
            keys = sign.keys | ({"transform": "log"} if np.nanmin(y) > 0 else {})
            return sign._replace(keys=keys, frequency=_column_of_frequencies(columns, free))
    return None


def _sign_of_a_status(columns: Columns, name: str, response: str) -> Sign | None:
    """Words such as "running" say which units survived. Of two codes, that is a guess."""
    spellings = {folded(cell): cell_text(cell) for cell in dict.fromkeys(columns.table.columns[name])}
    worded = [text for label, text in spellings.items() if words.SURVIVOR.fullmatch(label)]
    if 0 < len(worded) < len(spellings):
        return _marking_survivors(name, worded, response)

    names = list(columns.table.columns)
    follows_the_result = names.index(name) > names.index(response)
    if len(spellings) != 2 or not (likelier := _coded_survivors(columns, name, response, follows_the_result)):
        return None
    survivor = spellings.pop(likelier)
    (other,) = spellings.values()
    doubt = (
        f" Check the code, since the wrong one can reverse the effects: if {survivor!r} is a failure, put "
        f"{other!r} in its place."
    )
    may_be_a_factor = not (follows_the_result or is_called(words.SURELY_A_STATUS, name))
    return _marking_survivors(name, [survivor], response)._replace(doubt=doubt, may_be_a_factor=may_be_a_factor)


def _marking_survivors(name: str, labels: list[str], response: str) -> Sign:
    seen = (
        f"{name} seems to mark units that had not failed yet ({labels[0]!r}). They would have lasted longer, "
        f"so taking their {response} as exact makes every life look too short. Keep them: they are censored."
    )
    return Sign(seen, {"censored": {name: labels[0] if len(labels) == 1 else labels}}, name)


def _coded_survivors(columns: Columns, name: str, response: str, follows_the_result: bool) -> str | None:
    """If a column of two codes looks like a status, the code that is likelier to be the survivors'."""
    is_sure = is_called(words.SURELY_A_STATUS, name)
    is_a_life = is_called(words.LIFE, response)
    is_perhaps = is_called(words.PERHAPS_A_STATUS, name) and follows_the_result
    if not (is_sure or is_perhaps or (is_a_life and is_called(words.STATUS, name))):
        return None
    y = columns.numbers(response)
    codes = np.array([folded(cell) for cell in columns.table.columns[name]])
    lives = {code: y[(codes == code) & np.isfinite(y)] for code in dict.fromkeys(codes.tolist())}
    if not all(map(len, lives.values())):
        return None
    # Tests stop for many units at once, so the survivors are those whose results tie.
    ties = {code: len(own) - len(set(own)) for code, own in lives.items()}
    fewer, more = sorted(ties, key=ties.__getitem__)
    if ties[more] >= max(_LEAST_TIES - 1, _TIMES_OTHER_TIES * ties[fewer], len(lives[more]) / 2):
        return more
    no, yes = pair = tuple(sorted(lives))
    if pair not in words.NO_AND_YES:
        return None
    if not is_sure:
        return no if is_a_life else None
    if is_called(words.CENSORED, name) or not yes.isdigit():
        return yes
    # In R's tables a column cens has 1 for a failure, and in SAS's for a survivor. Survivors tend to last longer.
    return max(lives, key=lambda code: lives[code].mean())


def _column_of_frequencies(columns: Columns, free: Collection[str]) -> str | None:
    return next((name for name in free if is_called(words.FREQUENCY, name) and _is_whole(columns.numbers(name))), None)


def about_frequencies(columns: Columns, unused: Collection[str]) -> str:
    """A question, if a column that is not used may say how many units share each row."""
    if not (name := _column_of_frequencies(columns, unused)):
        return ""
    written = f"write {assignment('frequency', name)} at the top of the study"
    return (
        f"Does {name} say how many units share each row? It is not used, so each row counts as one unit. "
        + _if_so(written, {"frequency": name})
        + " If not, use "
        + option("ignore", [name])
        + "."
    )


def sign_of_trials(columns: Columns, response: str, free: Collection[str]) -> Sign | None:
    """A column that is never below the results, and is named like trials or is what they are proportional to."""
    y = columns.numbers(response)
    known = np.isfinite(y)
    if not _is_whole(y[known]):
        return None
    names = list(columns.table.columns)
    for name in free:
        trials = columns.numbers(name)[known]
        if _is_whole(trials) and _are_passes_and_fails(response, name, y[known], trials):
            seen = (
                f"Are {response} and {name} the two outcomes of some trials? As plain numbers, shares near 0 or 1 show "
                "effects that are not there."
            )
            return Sign(seen, {"fails": name}, name)
        if not _is_whole(trials) or trials.min() < 2 or (y[known] > trials).any():
            continue
        is_next_to_it = abs(names.index(name) - names.index(response)) == 1
        if is_called(words.TRIALS, name) or (is_next_to_it and _is_proportional(y[known], trials)):
            seen = (
                f"Is {name} the number of trials, and {response} the successes among them? As plain "
                "numbers, more trials look like a better result, and a share of few trials counts like one of many."
            )
            return Sign(seen, {"trials": name}, name)
    return None


def _are_passes_and_fails(response: str, other: str, y: Floats, others: Floats) -> bool:
    pairs = ((response, other), (other, response))
    are_named_so = any(is_called(words.PASSES, one) and is_called(words.FAILS, two) for one, two in pairs)
    return are_named_so or (np.ptp(y + others) == 0 and len(set(y)) > _LEAST_TIES and y[0] + others[0] != 100)


def sign_of_exposure(columns: Columns, response: str, unused: Collection[str]) -> Sign | None:
    """A column that was not set, and that some counts grow with."""
    y = columns.numbers(response)
    for name in unused:
        sizes = columns.numbers(name)
        used = np.isfinite(y) & (sizes > 0)
        if used.sum() < max(_LEAST_ROWS, len(y) / 2) or sizes[used].max() < _SPAN_OF_TRIALS * sizes[used].min():
            continue
        if np.ptp(y[used]) and np.corrcoef(np.log(sizes[used]), np.log(y[used] + 0.5))[0, 1] > _GROWS_WITH:
            seen = (
                f"Is {name} the exposure of the count {response}, such as the time or the area that it was counted in? "
                "Without that, a run that was only exposed for longer looks like a worse one."
            )
            return Sign(seen, {"family": "poisson", "exposure": name}, name, otherwise="exposure = 1")
    return None


def _is_proportional(y: Floats, trials: Floats) -> bool:
    if trials.max() < _SPAN_OF_TRIALS * trials.min():
        return False
    slope = np.polyfit(np.log(trials), np.log(y + 0.5), 1)[0]
    return bool(_PROPORTIONAL[0] < slope < _PROPORTIONAL[1])


def sign_of_counts(response: str, readings: Floats) -> Sign | None:
    if not _is_whole(readings) or readings.max() <= 1:
        return None
    median = np.median(readings)
    is_skewed = readings.min() == 0 and median <= _SMALL_COUNT and readings.max() >= _LONG_TAIL * max(median, 1)
    if not (is_skewed or is_called(words.COUNT, response)):
        return None
    seen = (
        f"{response} looks like a count. Large counts vary more than small ones, so as plain numbers they can show "
        "effects that are not there. It may also need its trials, or its exposure."
    )
    return Sign(seen, {"family": "poisson"})


def about_a_pile(response: str, readings: Floats) -> str:
    """A question, if many results are exactly the highest or the lowest one."""
    values, ties = np.unique(readings, return_counts=True)
    if len(values) <= 2 * _LEAST_TIES:
        return ""
    for end, side, sign in ((-1, "highest", ">"), (0, "lowest", "<")):
        is_a_pile = ties[end] >= max(_LEAST_TIES + 1, _TIMES_OTHER_TIES * ties[1:-1].max())
        if is_a_pile and values[end] not in _NATURAL_ENDS:
            return (
                f"{response} is exactly {values[end]:g}, its {side} value, in {ties[end]} rows. If that is a limit "
                "of the test, taking it as exact shrinks every effect. Keep those rows, and type "
                f'{sign}{values[end]:g} in them. If it is not, give it family = "normal" in the study.'
            )
    return ""


def _is_whole(values: Floats) -> bool:
    return bool(len(values) and np.all((values >= 0) & (values % 1 == 0)))


class UndeclaredSurvivors(InputError):
    """A life test cannot be read until its survivors are declared."""

    def __init__(self, response: str, sign: Sign) -> None:
        super().__init__(sign.question(response))
        self.response = response
        self.sign = sign
