"""Time renalflow and its peers on the same simulated data, and check that their answers agree."""

import argparse
import os
import platform
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import builds, contests
from benchmarks.data import Data
from benchmarks.report import Failed, comparison_table, step_table

# In the order that they run: the reruns change the built study.
USUAL = {
    "poisson": contests.poisson,
    "kaplan-meier": contests.kaplan_meier,
    "weibull": contests.weibull,
    "cox-curves": contests.cox_curves,
    "net-survival": contests.net_survival,
    "draws": contests.draws,
    "changing-draws": contests.changing_draws,
    "person-years": contests.person_years,
    "build": builds.whole,
    "full-rules": contests.full_rules,
    "ten-times": builds.ten_times,
    "explain": builds.explain,
    "unchanged": builds.unchanged,
    "discount": builds.discount,
    "claims-file": builds.claims_file,
}
BENCHMARKS = USUAL | {"shards": builds.shards, "national": builds.national}


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}; by default all but the last two"
    )
    parser.add_argument(
        "--patients", type=int, default=1_000_000, help="default 1,000,000; national has three times this"
    )
    parser.add_argument("--threads", type=int, default=2, help="for renalflow and for every peer; default 2")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {', '.join(unknown)}. Choose from {', '.join(BENCHMARKS)}")
    if options.patients < 1000 or options.threads < 1:
        parser.error("give at least 1,000 patients and one thread")

    rows, failures = [], []
    with TemporaryDirectory(prefix="renalflow-bench-") as folder:
        data = Data(Path(folder), options.patients, options.threads)
        for name in (name for name in BENCHMARKS if name in (options.names or USUAL)):
            print(f"{name}…", file=sys.stderr, flush=True)
            try:
                rows += BENCHMARKS[name](data)
            except Failed as failure:
                failures.append(f"{name} FAILED: {failure}")
                print(failures[-1], file=sys.stderr, flush=True)
    print(
        f"{options.patients:,} simulated patients; {options.threads} threads on {os.cpu_count()} cores;"
        f" {platform.system()} {platform.machine()}; Python {platform.python_version()}",
        *filter(None, [comparison_table(rows), step_table(rows), *failures]),
        sep="\n\n",
    )
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
