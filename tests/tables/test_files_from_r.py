"""Files that R itself wrote. The designs are simulated, in the forms that FrF2, DoE.base and rsm document."""

import numpy as np
import pytest

import screendoe as sd
from screendoe.tables.formats.source import r_frame_in

WRITE = """function(folder) {
    keep <- function(x, name) saveRDS(x, file.path(folder, paste0(name, ".rds")))
    design <- function(runs, ...) structure(runs, design.info = list(..., creator = quote(f(8, seed = 1))))
    set.seed(1)

    coded <- cbind(expand.grid(x1 = -1:1, x2 = -1:1), Block = factor(rep(1:2, each = 9)))
    coded$y <- 50 + 3 * coded$x1 + rnorm(18, sd = 0.1)
    codings <- list(x1 = x1 ~ (Time - 85) / 5, x2 = x2 ~ x2.as.is)
    coded <- structure(coded, codings = codings, rsdes = list(call = quote(ccd(2, n0 = 1)), block = "Block"))
    keep(coded, "coded")
    keep(structure(coded, codings = list(x1 = x1 ~ system(Time))), "not_arithmetic")
    model <- lm(y ~ x1, coded)
    other <- data.frame(a = 1:3)
    save(model, other, coded, file = file.path(folder, "workspace.rda"))

    two <- factor(c(-1, 1))
    runs <- expand.grid(B = two, C = two, A = two, D = two)[c(3, 4, 1, 2)]
    levels <- lapply(runs, function(x) c(-1, 1))
    order <- data.frame(run.no = 1:16, run.no.std.rp = factor(paste(1:16, rep(1:4, each = 4), 1:4, sep = ".")))
    plots <- function(rows, own = 1:16, row.names = rows, names = 1:4) {
        x <- design(runs[rows, names], factor.names = levels[names], nfac.WP = 1, plotsize = 4)
        numbers <- sapply(runs[names], function(x) 2 * as.integer(x) - 3)
        structure(x, run.order = order[own, ], desnum = numbers[own, ], row.names = row.names)
    }
    rows <- order(runs$C, runs$B)
    keep(plots(rows, own = rows), "by_doe_base")
    keep(plots(rows), "by_base")
    keep(plots(rows, row.names = 1:16), "by_dplyr")
    keep(plots(rows, row.names = 1:16, names = c(1, 3, 4)), "ambiguous")

    runs$y <- rnorm(16)
    keep(design(runs, factor.names = levels, ndummies = 2, response.names = "y"), "dummies")
    keep(design(runs, factor.names = levels, quantitative = c(A = TRUE, D = FALSE, B = FALSE, C = NA)), "labels")
    keep(design(runs, factor.names = levels, quantitative = logical(4), type = "full factorial", FrF2.version = "2"),
        "from_frf2")
    keep(structure(runs, study = list(format_version = 1L, constraints = "A + B <= 1", forbidden = list(),
        factors = list(A = list(range = c(-1, 1))))), "plan")

    keep(data.frame(
        Day = as.Date(c("2024-03-01", NA)), When = as.POSIXct(c("2024-03-01 08:00", "2024-07-01 00:30"), "Asia/Tokyo"),
        Hold = as.difftime(c(5, 90), units = "mins")
    ), "times")
}"""


@pytest.fixture(scope="module")
def folder(r, tmp_path_factory):
    folder = tmp_path_factory.mktemp("from_r")
    r.call(WRITE, 60, folder=str(folder))
    return folder


@pytest.mark.parametrize(("name", "sheet"), [("coded.rds", None), ("workspace.rda", "coded")])
def test_coded_data_is_answered_in_real_units(name, sheet, folder):
    fit = sd.analyze(folder / name, sheet=sheet)
    assert (fit.columns.factors, fit.columns.block) == (("Time", "x2"), "Block")
    assert fit.study.factors["Time"].range == (80, 90) and fit.equation["Time"] == pytest.approx(3 / 5, abs=0.02)


def test_a_coding_is_never_run_as_code(folder):
    with pytest.raises(sd.InputError, match="The coding of x1 is not plain arithmetic"):
        sd.analyze(folder / "not_arithmetic.rds")


@pytest.mark.parametrize("name", ["by_doe_base", "by_base", "by_dplyr"])
def test_a_sorted_split_plot_keeps_its_plots(name, folder):
    runs = r_frame_in(folder / f"{name}.rds", None)
    assert runs.WholePlot.tolist() == [1, 2, 3, 4] * 4 and runs.attrs["study"]["whole_plot"] == "WholePlot"


def test_plots_that_cannot_be_told_are_not_guessed(folder):
    with pytest.raises(sd.InputError, match="no longer in the order of their whole plots"):
        sd.evaluate(folder / "ambiguous.rds")


def test_dummy_columns_estimate_the_error(folder):
    fit = sd.analyze(folder / "dummies.rds", model="main")
    assert (fit.columns.factors, fit.error_df) == (("A", "D"), 13)


@pytest.mark.parametrize(("name", "labels"), [("labels", ["D", "B"]), ("from_frf2", [])])
def test_what_the_user_says_is_not_quantitative_is_a_label(name, labels, folder):
    factors = sd.study(folder / f"{name}.rds").factors
    assert [name for name, entry in factors.items() if entry.levels == ("-1", "1")] == labels


def test_a_saved_plan_brings_its_study(folder):
    assert sd.study(folder / "plan.rds").constraints == ("A + B <= 1",)


def test_dates_are_labels_and_durations_have_units(folder):
    times = r_frame_in(folder / "times.rds", None)
    assert times.Day[0] == "2024-03-01" and times.Day.isna()[1]
    assert times.When.tolist() == ["2024-03-01 08:00:00", "2024-07-01 00:30:00"]
    assert np.array_equal(times.Hold, [5, 90]) and times.attrs["screendoe units"] == {"Hold": "min"}
