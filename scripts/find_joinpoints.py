"""The years in which each trend in rates turns, and the annual percent change between them."""

from renalflow.analyses.rates.rate_segments import rate_segments
from renalflow.analyses.strata import label_columns
from renalflow.pipeline.job import Job, needed, run
from renalflow.problems import InputError
from renalflow.rows import groups_of


def find_joinpoints(job: Job) -> None:
    most, rates = needed(job.study.rates).joinpoints, job.read("rates")
    if not rates.has("year"):
        raise InputError("no rates are by year. Add [year] to rates.by, or remove this.", "rates.joinpoints")
    strata = [name for name in label_columns(rates.name, rates.columns) if name != "year"]
    trends = groups_of((row for row in rates if row["year"] is not None), ["measure", "grouped_by", *strata])
    rows = [labels | row for labels, own in trends for row in rate_segments(own, most, job.study.confidence)]
    job.write("rate_segments", rows, strata)


if __name__ == "__main__":
    run(find_joinpoints)
