"""Draws of every option's cost and effect, and from them intervals, acceptability and the value of information."""

from renalflow.analyses.decisions.acceptability import Comparison
from renalflow.analyses.decisions.draws import draw_with_parameters
from renalflow.analyses.decisions.frontier import caveats
from renalflow.analyses.decisions.information import partial_values
from renalflow.analyses.decisions.strategies import supplied_options
from renalflow.catalog.decisions.frontier import IN_MONEY
from renalflow.catalog.tables import tables_of
from renalflow.pipeline.draws import write_draws
from renalflow.pipeline.job import Job, run
from renalflow.rows import Record, Rows, number


def draw_uncertainty(job: Job) -> None:
    settings, frontier, supplied = job.study.uncertainty, job.read("frontier"), job.read("inputs.strategies")
    given = [option for option in supplied_options(supplied) if len(option.cost) > 1]
    rest = [row for row in frontier if row["status"] and row["analysis"] not in {option.analysis for option in given}]
    made, drawn = (
        draw_with_parameters(job, Rows(frontier.name, frontier.columns, rest), settings) if settings else ([], {})
    )
    write_draws(job, given + made, frontier, supplied)

    tables: dict[str, list[Record]] = {name: [] for name in tables_of("draw_uncertainty") if name != "draws"}
    for analysis in sorted({option.analysis for option in given + made}):
        row = next(row for row in frontier.where(analysis=analysis) if row["status"])
        options = [option for option in given + made if option.analysis == analysis]
        comparison = Comparison(options, number(row["threshold"]))
        listed = settings.thresholds if settings and row["effect_unit"] != IN_MONEY else None
        curves, values = comparison.choices(listed or comparison.usual_thresholds())
        tables["intervals"] += comparison.intervals(job.study.confidence, caveats(row))
        tables["acceptability"] += curves
        tables["evpi"] += values
        for comparator in job.read("increments").where(analysis=analysis).distinct("compared_with"):
            tables["increment_intervals"] += comparison.increments(comparator, job.study.confidence, caveats(row))
        if settings and analysis in drawn:
            tables["evppi"] += partial_values(options, values, settings.evppi, drawn[analysis])
    for name, rows in tables.items():
        job.write(name, rows)


if __name__ == "__main__":
    run(draw_uncertainty)
