"""The criteria that the exchange engine can minimise.

To add one, put a module here that defines `CRITERION`. Its name, with hyphens, is the value of ``criterion=``.
"""

import importlib
import pkgutil

from screendoe.construction.exchange.scoring import Criterion

NAMES = tuple(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def criterion_named(name: str) -> Criterion:
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}").CRITERION
