import html
import json
import re
import shlex

import numpy as np
import pytest

import screendoe as sd
from tests.simulated import adsd_study


def command_in(path):
    return html.unescape(re.search("<pre><code>(.*)</code>", path.read_text("utf-8"), re.DOTALL)[1])


@pytest.mark.parametrize(
    "make",
    [
        lambda: sd.design({"T `r 1`": (1, 2), "D": np.array([1, 2, 5]), "C": ["a'", '{{"']}, 12, effort=0.02).pick(1),
        lambda: sd.dsd(4, 2).evaluation,
        lambda: sd.evaluate([sd.dsd(4, 2), sd.plackett_burman(4, 12)])[1],
        lambda: sd.simulate(sd.dsd(4, 2), effects={"A": np.float64(2)}, reps=30, method=("mbic", "guided")),
        lambda: sd.analyze(adsd_study(), ["y"], alpha=0.1, time_limit=np.inf)[0],
    ],
)
def test_the_call_in_a_report_gives_the_same_result(make, tmp_path):
    result = make()
    call = command_in(result.report(tmp_path / "out.html")).splitlines()[-1]
    assert eval(call, {"sd": sd, "table": adsd_study()}).to_dict() == result.to_dict()


def test_the_command_in_a_report_gives_the_same_design_and_writes_nothing(invoke, tmp_path):
    first = invoke("dsd", "--factors", "a b,`r 1`,C,D", "-o", "p.csv", "--report=out.html", "--force", "--json")
    words = shlex.split(command_in(tmp_path / "out.html"))
    assert words[0] == "screendoe" and not {"p.csv", "--force"} & set(words)
    assert json.loads(invoke(*words[1:]).stdout) == json.loads(first.stdout)


def test_a_value_that_looks_like_an_option_is_repeated(invoke, tmp_path):
    invoke("dsd", "--factors", "-on,B,C,D", "--response", "--force", "-op.csv", "--report", "out.html", "--seed=3")
    assert command_in(tmp_path / "out.html") == "screendoe dsd --factors -on,B,C,D --response --force --seed 3"


def test_several_responses_share_one_page(invoke, tmp_path):
    adsd_study().assign(z=adsd_study(2, "5*D").y).to_csv(tmp_path / "in.csv", index=False)
    assert invoke("analyze", "in.csv", "--response", "y,z", "--report", "out.html").status == 0
    page = (tmp_path / "out.html").read_text("utf-8")
    assert page.index("z depends on D") < page.index("The evidence for y") < page.index("The evidence for z")
    again = invoke("evaluate", "in.csv", "--report", "out.html")
    assert (again.status, again.stdout) == (2, "")
