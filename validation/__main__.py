"""``python -m validation``"""

import typer

from validation import bench, designs, paper, prior_choice, r_comparison, selection

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.command("paper")(paper.paper)
app.command("designs")(designs.targets)
app.command("adsd")(designs.against_adsd)
app.command("selection")(selection.selection)
app.command("calibration")(selection.calibration)
app.command("prior")(prior_choice.compare_priors)
app.command("bench")(bench.bench)
app.command("r")(r_comparison.compare)
app.command("record")(r_comparison.record)

if __name__ == "__main__":
    app(prog_name="python -m validation")
