"""Admissions, first transplants, deaths by cause and deaths after a transplant, with their time at risk."""

from renalflow.analyses.rates.event_rates import observed_rate
from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, needed, run
from renalflow.registry.conventions import say_conventions
from renalflow.registry.events import Events


def tally_events(job: Job) -> None:
    events = Events(open_histories(job), job.study, needed(job.study.death_rates))
    job.write("event_exposure", events.event_exposure(), events.by)
    job.write("deaths_by_cause", events.deaths_by_cause(), events.by)
    cells, strata = events.after_transplant()
    rates = [cell | observed_rate(cell["deaths"], cell["person_years"], job.study.confidence) for cell in cells]
    job.write("transplant_death_rates", rates, strata)
    say_conventions(events.rules, "events", transplant_under_age=job.study.events.transplant_under_age)


if __name__ == "__main__":
    run(tally_events)
