"""Runs that look like summaries are kept."""

import screendoe as sd
from tests.simulated import adsd_study


def test_an_unlabelled_row_of_means_is_kept_with_a_warning():
    table = adsd_study()
    table.loc[17] = table.mean().round(5)
    fit = sd.analyze(table)
    assert fit.runs == 18 and "equal to the mean of the others" in fit.warnings[0]
    assert fit.warnings[0].endswith('`exclude="18"`')


def test_the_last_litter_is_a_run(field_data):
    assert sd.analyze(field_data / "field" / "unbalanced_genotype.csv", "Wt").runs == 61
