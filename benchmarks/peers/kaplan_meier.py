"""Kaplan-Meier curves with log-log limits, by lifelines. Without it, this prints nothing."""

import sys
from importlib.util import find_spec

from benchmarks.timer import answer, timed


def main(file: str, *days: str) -> None:
    import pandas as pd
    from lifelines import KaplanMeierFitter

    patients = pd.read_csv(file, dtype={"stratum": "category"})
    fits = timed(
        lambda: {
            stratum: KaplanMeierFitter().fit(own["time"].to_numpy(), own["event"].to_numpy())
            for stratum, own in patients.groupby("stratum", observed=True)
        }
    )
    for stratum, fit in fits.items():
        for day in map(int, days):
            survival = fit.survival_function_.loc[:day].iloc[-1, 0]
            answer({f"survival {stratum} {day}": survival})
            if 0 < survival < 1:
                answer({f"lower {stratum} {day}": fit.confidence_interval_.loc[:day].iloc[-1, 0]})


if __name__ == "__main__" and find_spec("lifelines"):
    main(*sys.argv[1:])
