"""The ``constraints`` argument, for runs that are already made."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from screendoe import arguments
from screendoe.errors import InputError
from screendoe.experiment.entry_values import number_or_open, read_items
from screendoe.experiment.equalities import check_same_mixture, no_mixture_in_the_runs
from screendoe.experiment.limits import read_equality
from screendoe.experiment.runs import Runs


def limits_and_settings(
    runs: Sequence[Runs], constraints: Sequence[str], settings: Mapping[str, Any], added: Sequence[str] = ()
) -> tuple[tuple[str, ...], dict[str, Any]]:
    """The limits among the `constraints`, and the `settings` with each factor that an equality holds.

    An equality on a sum must be the mixture of the runs. A part that the runs held needs no setting, and gets none.
    A constraint may also name the factors that are `added`.
    """
    study = next((each.study for each in runs if each.study.mixture), runs[0].study)
    names = list(dict.fromkeys([*(name for each in runs for name in each.names), *study.parts]))
    names += [name for name in added if name.casefold() not in map(str.casefold, names)]
    limits, settings = [], dict(settings)
    for text in constraints:
        if not (equality := read_equality(text, names)):
            limits.append(text)
        elif len(equality.names) == 1:
            if equality.names[0].casefold() in map(str.casefold, settings):
                raise InputError(f"The constraint {text!r} holds a factor that is already given. Give it only once.")
            settings[equality.names[0]] = equality.total
        elif study.mixture:
            check_same_mixture(equality, study.mixture, study.held_shares)
        else:
            raise no_mixture_in_the_runs(equality)
    return tuple(limits), without_held_parts(settings, study.held_shares)


def without_held_parts(settings: Mapping[str, Any], held: Mapping[str, float]) -> dict[str, Any]:
    """The settings or the ranges of the other factors. A `held` part may only be given the share that it has."""
    shares = {name.casefold(): share for name, share in held.items()}
    for name, given in settings.items():
        if (share := shares.get(name.casefold())) is None:
            continue
        wanted = [arguments.number(f"The setting of {name}", number_or_open(each)) for each in read_items(given)]
        if not np.allclose(wanted, share, atol=0):
            raise InputError(
                f"{name} is a part of the mixture that was held at {share:g}, so the runs say nothing of another "
                f"share. Leave it at that, or plan a new design in which {name} has a range."
            )
    return {name: given for name, given in settings.items() if name.casefold() not in shares}
