"""Our analyses against R's, live and on record."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any, cast

import typer

import screendoe as sd
import screendoe_r
from screendoe.analysis.checks.r_check import check_in_r
from validation.cases import DATA
from validation.printing import print_table
from validation.problems import KINDS, simulated_experiment

RECORDS = DATA / "lmsubsets.jsonl"
_VERDICTS = ("agree", "tie", "disagree", "R did not finish")


def compare(problems: int = 600) -> None:
    """Compare with each installed R engine on seeded, simulated experiments."""
    failures = 0
    with screendoe_r.Session() as session:
        versions = session.call("versions", 60)

        def rows() -> Iterator[list[object]]:
            nonlocal failures
            for engine in [name for name in screendoe_r.ENGINES if name in versions]:
                for kind in KINDS:
                    experiments = (simulated_experiment(kind, seed) for seed in range(-(-problems // len(KINDS))))
                    checks = [
                        check_in_r(sd.analyze(t, **how), session, cast(Any, engine), 60) for t, how in experiments
                    ]
                    counts = Counter(check.verdict for check in checks)
                    failures += len(checks) - counts["agree"] - counts["tie"]
                    largest = max(check.largest_difference or 0 for check in checks)
                    yield [engine, kind, len(checks), *(counts[cast(Any, v)] for v in _VERDICTS), f"{largest:.0e}"]

        title = ", ".join(f"{name} {version[0]}" for name, version in versions.items())
        print_table(title, ["Engine", "Kind", "Problems", *_VERDICTS, "Largest difference"], rows())
    raise typer.Exit(int(failures > 0 or len(versions) < 2))


def record() -> None:
    """Record lmSubsets' answers, for machines that do not have it."""
    lines = []
    with screendoe_r.Session() as session:
        for kind in KINDS:
            for seed in range(1000, 1008):
                table, options = simulated_experiment(kind, seed)
                check = check_in_r(sd.analyze(table, **options), session, "lmSubsets", 60)
                if check.r_terms is None:
                    raise SystemExit("\n".join(check.details))
                answer = {"terms": check.r_terms, "rss": [row.r_rss for row in check.rss_by_size]}
                lines.append({"name": f"{kind}-{seed}", "options": options, **answer, "table": table.to_dict("list")})
    stamp = {"command": "python -m validation record", "data": "simulated", "versions": check.versions}
    RECORDS.write_text("".join(json.dumps(line, separators=(",", ":")) + "\n" for line in [stamp, *lines]))
    print(f"Recorded {len(lines)} answers.")
