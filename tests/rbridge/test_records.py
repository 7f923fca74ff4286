"""The core against lmSubsets' recorded answers. This needs no R."""

import json

import pandas as pd
import pytest

import screendoe as sd
from screendoe.analysis.checks.r_check import _sizes
from validation.r_comparison import RECORDS

STAMP, *ANSWERS = map(json.loads, RECORDS.read_text().splitlines())


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda answer: answer["name"])
def test_the_core_matches_lmsubsets(answer):
    assert "lmSubsets" in STAMP["versions"]
    fit = sd.analyze(pd.DataFrame(answer["table"]), **answer["options"])
    tied = [[name for name in model if name not in fit.factors] for model in fit.tied_models]
    assert answer["terms"] in tied or len(tied) >= 200
    assert [row.rss for row in _sizes(fit, answer["rss"])] == pytest.approx(answer["rss"], rel=1e-6)
