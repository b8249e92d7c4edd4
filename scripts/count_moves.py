"""The registry's moves between dialysis, a graft and neither, from one year's end to the next."""

from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, needed, run
from renalflow.study.caseload import MOST_STATES


def count_moves(job: Job) -> None:
    rules = open_histories(job)
    rules.set(age_bounds=list(map(str, needed(job.study.caseload).age_bounds)), most_states=MOST_STATES)
    rules.run("caseload")
    job.copy("caseload_moves", "FROM moves")


if __name__ == "__main__":
    run(count_moves)
