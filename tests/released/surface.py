"""All that a program can rely on, as lines of text. Run this on a release to record it."""

import inspect
from pathlib import Path

import typer

import screendoe as sd
import screendoe_r
from screendoe.cli import app
from validation.cases import stored_design


def surface():
    results = (line for name, each in _results() for line in _result(name, each))
    return sorted({*_names(), *_commands(), *_r_names(), *results})


def _names():
    for package in (sd, screendoe_r):
        for name in package.__all__:
            yield f"name {package.__name__}.{name}"
            if inspect.isfunction(value := getattr(package, name)):
                yield from _arguments(name, value)
    yield from _arguments("Study", sd.Study)


def _r_names():
    namespace = Path(__file__).parents[2] / "rbridge/rpkg/NAMESPACE"
    return [f"R {line}" for line in namespace.read_text().splitlines() if line.startswith(("export", "S3method"))]


def _arguments(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        yield f"argument {name}({each.name})"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"argument {name}({each.name}) at {place}"
        if each.default is not each.empty:
            yield f"argument {name}({each.name}) is optional"


def _commands():
    whole = typer.main.get_command(app)
    for name, command in {"screendoe": whole, **whole.commands}.items():
        for option in command.params:
            # An option that may be repeated may also be given once.
            kinds = [" flag"] if getattr(option, "is_flag", False) else ["", " repeats"] if option.multiple else [""]
            yield from (
                f"option {name} {word}{kind}" for word in (*option.opts, *option.secondary_opts) for kind in kinds
            )


def _results():
    plan, reactor = sd.dsd(4, 2, seed=1), sd.reactor_example()
    saturated = stored_design("reactor-eci").drop(index=[1, 3])
    yield "dsd", plan
    yield "design", sd.design(3, snr=3, effort=0.05, seed=1)
    yield "augment", sd.augment(reactor.assign(Humidity=40), factors=list("ABCDE"), seed=1)
    yield "evaluate", sd.evaluate(reactor)
    yield "compare", sd.evaluate([plan, plan])
    yield "mbic", sd.analyze(reactor, alpha=0.10)
    yield "averaged", sd.analyze(reactor, alpha=0.10, method="averaged")
    yield "saturated", sd.analyze(saturated)
    yield "simulate", sd.simulate(plan, 2, 1, 1, reps=2, seed=1)
    yield "simulations", sd.simulate([plan], reps=2, seed=1)
    yield "best_subsets", sd.best_subsets([[1], [2], [4]], [1, 2, 3])
    yield "optimize", sd.optimize(sd.analyze(reactor), {"y": ("max", 60, 90)}, constraints="B + D <= 1")
    clear = reactor.assign(y=reactor.B + reactor.y / 1e4)  # in which A is shown to hardly matter
    yield "optimize", sd.optimize(sd.analyze(clear), "max")
    yield "confirm", sd.confirm(sd.analyze(reactor), reactor.assign(y=reactor.y + 1))
    yield "study", sd.study(reactor)
    yield "next runs", sd.augment(reactor, 2, optimize={"y": "max"}, ranges={"B": (0, 2)}, seed=1)


def _result(name, result):
    kind = type(result).__name__
    for attribute in dir(result):
        if not attribute.startswith("_") or attribute in ("__iter__", "__len__", "__getitem__"):
            yield f"attribute {kind}.{attribute}"
            if not attribute.startswith("_") and inspect.ismethod(value := getattr(result, attribute)):
                yield from _arguments(f"{kind}.{attribute}", value)
    yield from _keys(f"key {name}", result.to_dict())


def _keys(path, value):
    """Each key, and its type where it has a value. Keys that are the user's own names count as one."""
    yield path
    if value is not None:
        yield f"{path} is {'number' if type(value) in (int, float) else type(value).__name__}"
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _keys(f"{path}.{key if key.islower() else '*'}", item)
    elif isinstance(value, list):
        for item in value:
            yield from _keys(f"{path}[]", item)


if __name__ == "__main__":
    print("\n".join(surface()))
