"""Writing the table of draws, which is too long to pass through records."""

import json

import numpy as np

from renalflow.analyses.decisions.strategies import draws_in
from renalflow.analyses.options import Option
from renalflow.pipeline.job import Job
from renalflow.rows import Rows, key_of


def write_draws(job: Job, options: list[Option], compared: Rows, supplied: Rows) -> None:
    made_from = {key_of(row, ["analysis", "strategy"]): row["made_from"] for row in compared}
    labels = {name: draws_in(supplied.where(analysis=name).records) for name in supplied.distinct("analysis")}
    sizes = [len(option.cost) for option in options]
    job.connection.register(
        "drawn",
        {
            "option": np.repeat(np.arange(1, len(options) + 1), sizes),
            "draw": np.concatenate([np.zeros(0, int), *(np.arange(1, size + 1) for size in sizes)]),
            "cost": np.concatenate([np.zeros(0), *(option.cost for option in options)]),
            "effect": np.concatenate([np.zeros(0), *(option.effect for option in options)]),
        },
    )
    job.connection.execute(
        "CREATE TEMPORARY TABLE named AS SELECT unnest(?::INTEGER[]) AS option, unnest(?::VARCHAR[]) AS analysis,"
        " unnest(?::VARCHAR[]) AS strategy, unnest(?::VARCHAR[]) AS made_from",
        [
            list(range(1, len(options) + 1)),
            [option.analysis for option in options],
            [option.strategy for option in options],
            [made_from[option.analysis, option.strategy] for option in options],
        ],
    )
    job.connection.execute("CREATE TEMPORARY TABLE supplied (analysis VARCHAR, draw INTEGER, supplied_draw VARCHAR)")
    for name, own in labels.items():
        job.connection.execute(
            "INSERT INTO supplied SELECT ?, unnest(range(1, ?)), unnest(from_json(?, '[\"VARCHAR\"]'))",
            [name, len(own) + 1, json.dumps(own)],
        )
    job.copy("draws", "FROM drawn JOIN named USING (option) LEFT JOIN supplied USING (analysis, draw)")
