"""Where the best setting may be: what the rules, the held factors and any candidates leave."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from screendoe.advice import command, option
from screendoe.analysis.fit import Fit
from screendoe.errors import InputError, counted, listed
from screendoe.experiment.candidates import Candidates
from screendoe.experiment.rules import how_to_lift
from screendoe.experiment.variation import check_some_control
from screendoe.linalg import Floats
from screendoe.optimisation.space import Space
from screendoe.optimisation.surfaces import Surfaces


def where_to_search(
    fits: Sequence[Fit], fixed: Mapping[str, Any], constraints: Sequence[str], widen: bool
) -> tuple[Surfaces, Space]:
    """What was only assumed gives way if it leaves nothing beside the `fixed` settings and the `constraints`."""
    filler = fits[0].sample.runs.filler
    if filler and filler.name in fixed:
        share = fixed[filler.name]
        constraints = [*constraints, f"{share} <= {filler.name} <= {share}"]
    for is_wide in dict.fromkeys([widen, True]):
        surfaces = Surfaces(fits, constraints, is_wide, in_production=True, held=fixed)
        check_some_control(surfaces.names, [surfaces.names[j] for j in surfaces.noise])
        given, named = surfaces.point(fixed), {name.casefold() for name in fixed}
        held = {j: given[j] for j, name in enumerate(surfaces.names) if name.casefold() in named or j in surfaces.noise}
        for j in held.keys() - surfaces.noise.keys():
            surfaces.factors[j].check_on_steps(surfaces.factors[j].decode(given[[j]])[0])
        if len((space := Space(surfaces.region, held)).starts):
            return surfaces, space
    texts = space.region.in_conflict(space.held_levels)
    beside = " and the fixed values" if fixed else ""
    raise InputError(
        f"No setting within the ranges of the experiment meets the constraints{beside} ({listed(texts)}). "
        f"Loosen them, and check their units.{how_to_lift(space.region.rules, texts)}"
    )


def check_estimable(surfaces: Surfaces, points: Floats, remedy: str) -> None:
    for r, fit in enumerate(surfaces.fits):
        if not fit.predictor.can_estimate(surfaces.coded(r, points)).all():
            raise InputError(
                "With these "
                + option("terms")
                + f", {fit.response} cannot be estimated at a combination of levels that no run had. "
                + remedy
                + ", or leave out that interaction."
            )


def among_candidates(surfaces: Surfaces, space: Space, given: Candidates) -> tuple[Space, Candidates, list[str]]:
    """The space of those that the study allows and the runs can predict, those, and a warning of the rest."""
    known = np.ones(len(given), bool)
    for j, factor in enumerate(surfaces.factors):
        if factor.categorical and j not in surfaces.noise:
            known &= given.within(factor.name, factor.levels, is_range=False)
    points = given.coded(surfaces.factors)
    points[:, list(surfaces.noise)] = [space.held[j] for j in surfaces.noise]
    allowed = known & given.kept_by(surfaces.fits[0].sample.runs.study, [surfaces.names[j] for j in surfaces.noise])
    allowed &= space.region.allows(np.nan_to_num(points))
    for j, value in space.held.items():
        allowed &= np.abs(points[:, j] - value) < 1e-9
    if not allowed.any():
        raise InputError("No candidate keeps to the study, the constraints and the fixed settings. Check their units.")
    unknown = (
        []
        if known.all()
        else [
            f"{counted(int((~known).sum()), 'candidate')} had a label that no run had, and so cannot be judged. "
            f"To try those, give them to {command('augment')}."
        ]
    )
    return replace(space, only=points[allowed]), given.take(allowed), unknown
