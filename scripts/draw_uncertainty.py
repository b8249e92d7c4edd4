"""Draws of every option's cost and effect; and from them intervals, acceptability curves and EVPI."""

from renalflow.analyses.decisions.acceptability import Comparison
from renalflow.analyses.decisions.draws import draw_options
from renalflow.analyses.decisions.frontier import caveats
from renalflow.analyses.decisions.strategies import supplied_options
from renalflow.catalog.decisions.frontier import IN_MONEY
from renalflow.pipeline.draws import write_draws
from renalflow.pipeline.job import Job, run
from renalflow.rows import Record, Rows, number


def draw_uncertainty(job: Job) -> None:
    settings, frontier, supplied = job.study.uncertainty, job.read("frontier"), job.read("inputs.strategies")
    options = [option for option in supplied_options(supplied) if len(option.cost) > 1]
    if settings:
        ready = {option.analysis for option in options}
        rest = [row for row in frontier if row["status"] and row["analysis"] not in ready]
        options += draw_options(job, Rows(frontier.name, frontier.columns, rest), settings)
    write_draws(job, options, frontier, supplied)
    tables: dict[str, list[Record]] = {"intervals": [], "acceptability": [], "evpi": []}
    for analysis in sorted({option.analysis for option in options}):
        row = next(row for row in frontier.where(analysis=analysis) if row["status"])
        comparison = Comparison([option for option in options if option.analysis == analysis], number(row["threshold"]))
        listed = settings.thresholds if settings and row["effect_unit"] != IN_MONEY else None
        curves, values = comparison.choices(listed or comparison.usual_thresholds())
        tables["intervals"] += comparison.intervals(job.study.confidence, caveats(row))
        tables["acceptability"] += curves
        tables["evpi"] += values
    for name, rows in tables.items():
        job.write(name, rows)


if __name__ == "__main__":
    run(draw_uncertainty)
