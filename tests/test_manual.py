"""The examples in the README and the manual run, and print what they show."""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import screendoe as sd
from screendoe.cli import app

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[name].read_text("utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, language)])


@pages_with("console")
def test_commands(name, invoke, request):
    for example in re.split(r"^\$ ", "".join(blocks(name, "console")), flags=re.MULTILINE)[1:]:
        line, shown = example.split("\n", 1)
        if "--check-r" in line:
            request.getfixturevalue("r")
        done = invoke(
            *(ROOT / word if word.startswith(("pycore/", "docs/")) else word for word in shlex.split(line)[1:])
        )
        assert done.status == 0, done.message
        assert doctest.OutputChecker().check_output(shown, done.stdout, doctest.ELLIPSIS), done.stdout


@pages_with("pycon")
def test_python(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(name, "pycon")), {}, name, name, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(examples)
    assert attempted and not failed


@pages_with("r")
def test_r(name, reticulate, tmp_path):
    subprocess.run(["R", "CMD", "INSTALL", "-l", tmp_path, ROOT / "rbridge/rpkg"], check=True, capture_output=True)
    libraries = os.pathsep.join([str(tmp_path), os.environ.get("R_LIBS", "")])
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable, "R_LIBS": libraries}
    for block in blocks(name, "r"):
        done = subprocess.run(["Rscript", "-"], input=block, env=environment, capture_output=True, text=True)
        assert done.returncode == 0 and done.stdout, done.stderr


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", PAGES[name].read_text("utf-8")):
        target = PAGES[name].parent / (path or name)
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_reference_names_every_command_and_function_and_only_real_keys():
    text = PAGES["reference.md"].read_text("utf-8")
    commands = [each.callback.__name__.replace("_", "-") for each in app.registered_commands]
    assert [name for name in [*commands, *sd.__all__] if name not in text and name != "__version__"] == []
    plan = sd.dsd(4, 2)
    results = [plan, plan.evaluation, sd.analyze(sd.reactor_example()), sd.simulate(plan, reps=1)]
    results.append(sd.best_subsets([[1], [2], [4]], [1, 2, 3]))
    results += [sd.optimize(results[2], "max"), sd.confirm(results[2], sd.reactor_example())]
    for result in results:
        rows = re.findall(rf"^\| `{type(result).__name__}`.*?\|(.*)", text.split("## Result keys")[1], re.MULTILINE)
        assert set() < set(re.findall(r"`(\w+)`", "".join(rows))) <= set(result.to_dict())


def test_the_version_is_the_same_everywhere():
    for path in "rbridge/rpkg/DESCRIPTION", "CITATION.cff":
        assert f"\nversion: {sd.__version__}\n" in (ROOT / path).read_text("utf-8").lower()
