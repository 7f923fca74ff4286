"""A model with its factors in the order of their names.

Random numbers then meet the same problem, whatever the order of the table's columns.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from screendoe.analysis.choice import Forced
from screendoe.experiment.blends import Blend
from screendoe.experiment.model import Model
from screendoe.experiment.terms import in_usual_order


class Sorted(NamedTuple):
    model: Model
    effects: list[int]  # for each effect of the original, its place in this model
    columns: list[int]  # likewise, for each column of an effect

    def forced(self, original: Forced) -> Forced:
        count = self.model.factor_count
        places = sorted(self.effects[effect] for effect in original.effects(count))
        return Forced(tuple(e for e in places if e < count), tuple(e - count for e in places if e >= count))


def sorted_by_name(model: Model) -> Sorted:
    order = list(model.name_order or range(model.factor_count))
    moved = [tuple(sorted(order.index(j) for j in parents)) for parents in model.parents]
    terms = in_usual_order(moved[model.factor_count :])
    if order == sorted(order) and terms == model.terms:
        return Sorted(model, list(range(len(moved))), list(range(len(model.effects.owners))))
    other = replace(
        model,
        coded=model.coded[:, order],
        terms=terms,
        contrasts={order.index(j): rows for j, rows in model.contrasts.items()},
        blend=model.blend and _sorted_blend(model.blend, order),
        name_order=(),
    )
    effects = {parents: place for place, parents in enumerate(other.parents)}
    columns = {product: place for place, product in enumerate(other.column_products)}
    new_place = np.argsort(model.mains.places(order)).tolist()
    moved_products = (tuple(sorted(new_place[column] for column in product)) for product in model.column_products)
    return Sorted(other, [effects[parents] for parents in moved], [columns[product] for product in moved_products])


def _sorted_blend(blend: Blend, order: list[int]) -> Blend:
    parts = np.argsort([order.index(j) for j in blend.places])
    return replace(
        blend,
        places=sorted(order.index(j) for j in blend.places),
        names=tuple(blend.names[part] for part in parts),
        ends=blend.ends[:, parts],
        limits=blend.limits[:, parts],
    )
