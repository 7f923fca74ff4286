"""Imports point one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
# A part may import only itself and the layers below it.
LAYERS = [
    {"languages", "defaults", "cache"},
    {"advice"},
    {"errors", "version"},
    {"arguments", "linalg", "polars_frames", "writing"},
    {"runtime", "experiment"},
    {"criteria", "subsets", "tables"},
    {"analysis", "construction"},
    {"simulation", "optimisation", "followup"},
    {"recovery"},
    {"reports"},
    {"api"},
    {"__init__"},
    {"cli"},
    {"__main__"},
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer}
NUMERICAL = {"criteria", "subsets", "analysis", "construction", "simulation", "optimisation", "followup", "recovery"}


def imports(folder):
    """Each module's imports, those inside functions too."""
    found = {}
    for path in (ROOT / folder).rglob("*.py"):
        names = found.setdefault(".".join(path.relative_to(ROOT / folder).with_suffix("").parts), set())
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
                names.update([node.module, *(f"{node.module}.{alias.name}" for alias in node.names)])
    return found


CORE, BRIDGE = imports("pycore"), imports("rbridge")


def test_each_part_imports_only_lower_layers():
    pairs = {
        (module.split(".")[1], name.split(".")[1])
        for module, names in CORE.items()
        for name in names
        if name.startswith("screendoe.")
    }
    assert ("reports", "analysis") in pairs
    assert [(user, used) for user, used in pairs if user != used and HEIGHT[used] >= HEIGHT[user]] == []
    assert [user for user, used in pairs if used == "tables" and user in NUMERICAL] == []


def test_no_modules_import_each_other():
    order = TopologicalSorter({module: names & CORE.keys() for module, names in CORE.items()}).static_order()
    assert set(order) == set(CORE)


def test_the_bridge_stands_alone_and_only_it_imports_rpy2():
    def packages(modules):
        return {name.split(".")[0] for names in modules.values() for name in names}

    assert "rpy2" in packages(BRIDGE) - packages(CORE)
    assert not {"screendoe", "validation"} & packages(BRIDGE)
    assert "validation" not in packages(CORE)


def test_reports_read_no_private_field():
    read = [
        f"{path.name}: {node.attr}"
        for path in (ROOT / "pycore/screendoe/reports").rglob("*.py")
        if path.name != "word.py"  # python-docx gives its XML only through such fields.
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"
        if node.attr[0] == "_" and node.attr not in ("_replace", "_asdict") and not node.attr.endswith("__")
    ]
    assert read == []
