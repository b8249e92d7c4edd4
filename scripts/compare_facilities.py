"""Facilities and regions against the national rates."""

from renalflow.analyses.registry.facility_ratios import ratios
from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, needed, run
from renalflow.registry.events import Events
from renalflow.registry.facilities import expected_events


def compare_facilities(job: Job) -> None:
    events, settings = Events(open_histories(job), job.study, needed(job.study.death_rates)), job.study.facilities
    units = expected_events(events, job.source("death_rates"), job.source("event_rates"), settings)
    job.write("facility_ratios", ratios(units, settings.winsorise, job.study.confidence))


if __name__ == "__main__":
    run(compare_facilities)
