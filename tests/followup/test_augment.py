import numpy as np
import pandas as pd
import pytest

import screendoe as sd


def respond(sheet, formula, seed=0):
    """Simulated results for the runs that have none."""
    return sheet.assign(y=sheet.y.fillna(sheet.eval(formula) + np.random.default_rng(seed).normal(0, 0.2, len(sheet))))


def test_new_runs_are_a_new_block_that_gains_error_df_and_loses_nothing(tmp_path):
    factors = {
        "Temp": (150, 200),
        "pH": (5.1, 8.3),
        "Time": (10, 30),
        "Stir": (1, 3),
        "Load": (0, 1),
        "Cat": ["Pd", "Pt"],
    }
    done = respond(sd.dsd(factors, seed=1).run_sheet(), "Temp/5 + 3*pH").assign(Notes="fine")
    plan = sd.augment(done, runs=4, goal="error", constraints="Temp + Time <= 220", seed=1)
    sheet = plan.run_sheet()
    pd.testing.assert_frame_equal(sheet[done.columns].iloc[:14], done, check_dtype=False)
    assert sheet.Block.tolist() == [1] * 14 + [2] * 4 and sheet.y[14:].isna().all()
    assert plan.evaluation.error_df == sd.evaluate(done).error_df + 3 and sheet[14:].eval("Temp + Time <= 220").all()
    assert sd.analyze(respond(sheet, "Temp/5 + 3*pH + 9")).active_factors[:2] == ("Temp", "pH")


def test_tied_models_are_separated():
    formula = "5*A + 5*B + 5*C + 5*D + 4*C*D"
    sheet = sd.fractional_factorial(4, 8, seed=1).run_sheet()
    done = respond(pd.concat([sheet, sheet], ignore_index=True).drop(columns="Run"), formula)
    assert len(sd.analyze(done).tied_models) > 1
    plan = sd.augment(done, runs=4, seed=1)
    after = sd.analyze(respond(plan.run_sheet(), formula, seed=1))
    assert "to separate" in plan.method and "C:D" in after.second_order_terms and "A:B" not in after.second_order_terms


def test_a_failed_run_stays_in_the_sheet_but_does_not_count():
    done = respond(sd.dsd(4, fake=2, seed=1).run_sheet(), "5*A")
    done.loc[3, "y"] = np.nan
    plan = sd.augment(done, runs=3, goal="error", seed=1)
    assert (len(plan.run_sheet()), plan.evaluation.runs) == (16, 15)


@pytest.mark.parametrize(("options", "message"), [({"runs": 1}, "runs=2"), ({"goal": "separate"}, "no rival")])
def test_impossible_requests(options, message):
    with pytest.raises(sd.InputError, match=message):
        sd.augment(sd.dsd(6), **options)
