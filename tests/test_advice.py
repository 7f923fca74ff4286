"""Advice is spelt for whoever called, and following it mends the fault."""

import ast
import pickle
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import screendoe as sd
from screendoe.advice import Option
from tests.rbridge.test_from_r import rscript
from tests.simulated import adsd_study

SOURCE = Path(sd.__file__).parent
RUNS, ONE_DF = adsd_study(), sd.dsd(6, centers=2, seed=1).coded
# For each of the commonest messages: a table that draws it, and the option that it advises first.
CASES = {
    "scale": (RUNS.assign(y=np.exp(RUNS.eval("3 + A - B + C") + np.sin(RUNS.index) / 20)), Option("transform", "log")),
    "bad run": (RUNS.assign(y=RUNS.y + 25 * (RUNS.index == 3)), Option("exclude", ["4"])),
    "dummy": (RUNS.rename(columns={"F": "Dummy"}), Option("ignore", ["Dummy"])),
    "one df": (ONE_DF.assign(y=ONE_DF.eval("9*A") + np.sin(ONE_DF.index)), Option("alpha", 0.1)),
}


def messages(table, **given):
    try:
        return list(sd.analyze(table, **given).warnings)
    except sd.InputError as error:
        return [error.message]


def advising(texts, name):
    return [text for text in texts if any(o.name == name and o.value is not None for o in getattr(text, "options", ()))]


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


def test_in_python(case):
    table, advised = case
    message = advising(messages(table), advised.name)[0]
    assert advised in message.options and "--" not in message
    assert pickle.loads(pickle.dumps(message)).options == message.options
    code = re.search(f"`({advised.name}=.*?)`", message)[1]
    assert not advising(messages(table, **eval(f"dict({code})")), advised.name)


def test_on_the_command_line(case, invoke, tmp_path):
    table, advised = case
    table.to_csv(tmp_path / "in.csv", index=False)
    flag = "--" + advised.name.replace("_", "-")
    first = invoke("analyze", "in.csv")
    value = re.search(rf"{flag} (\S*[^.,\s])", first.message or first.stderr)[1]
    second = invoke("analyze", "in.csv", flag, *shlex.split(value))
    assert second.status == 0 and f"{flag} {value}" not in second.stderr


IN_R = """
source(reticulate::import("screendoe_r")$r_file())
said <- function(code) {
  texts <- character()
  keep <- function(condition) texts <<- c(texts, conditionMessage(condition))
  quietly <- function(condition) { keep(condition); invokeRestart("muffleWarning") }
  tryCatch(withCallingHandlers(eval(str2lang(code)), warning = quietly), error = keep)
  texts
}
for (name in sub(".csv", "", list.files(pattern = "csv$"))) {
  runs <- read.csv(paste0(name, ".csv"))
  texts <- said("screendoe_analyze(runs)")
  advice <- regmatches(texts, regexpr(paste0("(?<=`)", name, " = [^`]*"), texts, perl = TRUE))[1]
  after <- said(paste0("fit <<- screendoe_analyze(runs, ", advice, ")"))
  stopifnot(!is.na(advice), !grepl("--[a-z]|sd[.]", texts), !grepl(advice, after, fixed = TRUE), fit$runs > 0)
  cat(advice, "\\n")
  fit <- NULL
}
"""


def test_in_r(reticulate, tmp_path):
    for table, advised in CASES.values():
        table.to_csv(tmp_path / f"{advised.name}.csv", index=False)
    (tmp_path / "advice.R").write_text(IN_R)
    advice = ["alpha = 0.1", 'exclude = "4"', 'ignore = "Dummy"', 'transform = "log"']
    assert [line.strip() for line in rscript(tmp_path / "advice.R").splitlines()] == advice


def texts_in(tree):
    """Every string but the docstrings, and but what is said only to the shell."""
    skipped = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    skipped |= {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.keyword) and node.arg == "shell"}
    nodes = (node for node in ast.walk(tree) if isinstance(node, ast.Constant) and id(node) not in skipped)
    return [node.value for node in nodes if isinstance(node.value, str)]


def test_no_message_outside_the_command_line_holds_a_flag_or_drops_its_fields():
    spelling_flags = {"advice.py", "next_round.py"}
    for path in SOURCE.rglob("*.py"):
        if path.parent.name == "cli" or path.name in spelling_flags:
            continue
        tree = ast.parse(path.read_text("utf-8"))
        assert [text for text in texts_in(tree) if re.search(r"(?<![\w-])--[a-z]{2}|[ (`]--$", text)] == [], path
        fields = [ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.FormattedValue)]
        assert [text for text in fields if "option(" in text] == [], path
