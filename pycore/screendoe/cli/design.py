"""``screendoe design``"""

from typing import Any

import screendoe as sd
from screendoe import defaults
from screendoe.cli import options, values
from screendoe.cli.known_names import known_names
from screendoe.cli.options import Declared, flag, names, taking
from screendoe.cli.output import Delivery


@taking(
    "model alpha rlof_size qb_prior blocks variance_ratio categorical constraints candidates response seed jobs "
    f"scheduler output {options.OUTPUT}",
    **options.NEW_FACTORS,
    runs=Declared(int, "The number of runs."),
    forbid=Declared(
        list[str],
        "A combination that cannot be run: Resin=c,Cure=uv or Resin=c,Temp=60:200. Repeat it.",
    ),
    snr=Declared(float, "Instead of --runs: the smallest effect to find, in σ."),
    power=Declared(float, "The power wanted at --snr.", defaults.POWER),
    levels=Declared(int, "Levels in a range. Default: 3 if quadratic, else 2."),
    all_levels=flag("--all-levels", "Run every level that is listed at least once."),
    criterion=Declared(
        str,
        "recovery, rlof, eci, i, d, a, qb, bayes-d, edma, pure-error-d, pure-error-a or pure-error-bayes-d.",
        defaults.CRITERION,
    ),
    terms=names("The model for i, or a D or A criterion: all, special-cubic, or such as A:B,A^2."),
    search=Declared(str, "auto, or the paper's exchange.", defaults.SEARCH),
    tau2=Declared(float, "Prior variance. Default: 20 for ECI, 1 for Bayesian D."),
    max_eci=Declared(float, "Use the criterion rlof, with this limit on ECI. Its default is --snr, or else 1."),
    centers=Declared(int, "How many of the runs are centre runs."),
    pure_error=Declared(int, "The least pure-error df.", 0),
    lack_of_fit=Declared(int, "The least lack-of-fit df.", 0),
    min_efficiency=Declared(float, "The least D-efficiency, for edma.", defaults.MIN_EFFICIENCY),
    hard_to_change=names("Factors that are set once for each whole plot."),
    whole_plots=Declared(int, "The number of whole plots. Default: about runs / 4."),
    pick=Declared(int, "Take this point of the ECI-rLOF front."),
    starts=Declared(int, "Random starts of the exchange."),
    effort=Declared(float, "Scales the length of the search.", defaults.EFFORT),
)
def design(**given: Any) -> None:
    """Search for a design, and write its run sheet. Ctrl-C keeps the best so far."""
    delivery, pick = Delivery(given), given.pop("pick")
    factors = values.factor_spec(given.pop("factors"), given.pop("factor"))
    known = known_names([], given)
    if isinstance(factors, dict | list):  # Otherwise they are only counted, or left to the study.
        known.update(factors)
    given["forbid"] = values.combinations(given["forbid"], known)
    plan = sd.design(factors, **given)
    delivery.deliver([plan if pick is None else plan.pick(pick)])
