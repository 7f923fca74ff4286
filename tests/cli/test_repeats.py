import json

import pytest

from tests.simulated import adsd_study


@pytest.fixture
def analyze(invoke, tmp_path):
    adsd_study().assign(z=adsd_study(2).y).to_csv(tmp_path / "data.csv", index=False)

    def run(*options):
        done = invoke("analyze", "data.csv", "--response", "y,z", "--json", *options)
        return json.loads(done.stdout), done.stderr

    return run


def test_a_repeated_option_names_the_value_that_was_used(analyze):
    (fit, _), said = analyze("--alpha", "0.2", "--alpha=0.1", "--ignore", "E", "--ignore", "F")
    assert fit["options"]["alpha"] == 0.1
    assert "--alpha takes one value, and was given 2 times. The last, 0.1," in said and "--ignore takes" not in said


@pytest.mark.parametrize(
    ("given", "used", "warned"),
    [
        (["sqrt", "log"], ["log", "log"], True),
        (["Z=log"], [None, "log"], False),
        (["z=log", "sqrt"], ["sqrt", "log"], False),
        (["z=log", "z=sqrt"], [None, "sqrt"], True),
    ],
)
def test_each_response_has_its_own_transform(given, used, warned, analyze):
    fits, said = analyze(*(f"--transform={each}" for each in given))
    assert [fit["transform"] for fit in fits] == used and ("takes one value" in said) == warned
