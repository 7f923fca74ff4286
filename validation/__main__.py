"""``python -m validation``"""

import typer

from validation import (
    bench,
    boxes,
    confirmations,
    designs,
    kinetics,
    laboratory,
    mixtures,
    noise_designs,
    paper,
    paper_designs,
    prediction_designs,
    prior,
    production,
    r_comparison,
    recorded,
    regions,
    replay,
    rounds,
    selection,
    sizes,
    split_plot_designs,
    split_plots,
    structures,
    surfaces,
    surrogate,
    textbook,
    verdicts,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.command("paper")(paper.paper)
app.command("designs")(designs.against_rivals)
app.command("ship")(designs.ship)
app.command("rlof")(paper_designs.targets)
app.command("surrogate")(surrogate.surrogate)
app.command("short-chain")(surrogate.short_chain)
app.command("selection")(selection.selection)
app.command("replay")(replay.replay)
app.command("textbook")(textbook.textbook)
app.command("kinetics")(kinetics.kinetics)
app.command("sizes")(sizes.sizes)
app.command("recorded")(recorded.recorded)
app.command("laboratory")(laboratory.laboratory)
app.command("prior")(prior.prior)
app.command("traps")(verdicts.traps)
app.command("advice")(verdicts.advice)
app.command("surfaces")(surfaces.surfaces)
app.command("confirmations")(confirmations.confirmations)
app.command("campaigns")(rounds.campaigns)
app.command("optimism")(rounds.optimism)
app.command("pools")(rounds.pools)
app.command("failing")(rounds.failing)
app.command("arylation")(rounds.arylation)
app.command("follow-ups")(rounds.follow_ups)
app.command("metal-cutting")(rounds.metal_cutting)
app.command("moving")(rounds.moving)
app.command("production")(production.production)
app.command("windows")(boxes.windows)
app.command("assessments")(boxes.assessments)
app.command("noise")(verdicts.noise)
app.command("split-plots")(split_plots.split_plots)
app.command("split-plot-designs")(split_plot_designs.split_plot_designs)
app.command("structures")(structures.structures)
app.command("regions")(regions.regions)
app.command("prediction-designs")(prediction_designs.prediction_designs)
app.command("noise-designs")(noise_designs.noise_designs)
app.command("mixtures")(mixtures.mixtures)
app.command("bench")(bench.bench)
app.command("r")(r_comparison.compare)
app.command("record")(r_comparison.record)

if __name__ == "__main__":
    app(prog_name="python -m validation")
