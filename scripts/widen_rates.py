"""Rates over pooled years and wider age bands, for the groupings with many small counts."""

from renalflow.analyses.rates.wider_rates import wider_death_rates, wider_rates
from renalflow.analyses.strata import label_columns
from renalflow.pipeline.job import Job, needed, run
from renalflow.rows import Record, groups_of


def widen_rates(job: Job) -> None:
    study, rates = job.study, job.read("rates")
    strata = label_columns(rates.name, rates.columns)
    rows: list[Record] = []
    for labels, own in groups_of(rates, ["measure", "grouped_by"]):
        by = [name for name in strata if own[0][name] is not None]
        wider = wider_rates(own, by, study.publish.suppress_below, needed(study.rates).per, study.confidence)
        rows += [labels | row for row in wider]
    job.write("wider_rates", rows, strata)

    pooled = job.read("pooled_rates")
    others = [name for name in label_columns(pooled.name, pooled.columns) if name != "age"]
    by_age = (row for row in pooled.where(event="death", **dict.fromkeys(others)) if row.get("age"))
    job.write("wider_death_rates", wider_death_rates(by_age, study.publish.suppress_below, study.confidence))


if __name__ == "__main__":
    run(widen_rates)
