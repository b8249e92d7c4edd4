import csv
import sys
from pathlib import Path

rows = {
    row["cohort"]: row
    for row in csv.DictReader(Path("results/case/publish/csv/survival_summary.csv").read_text().splitlines())
}
for cohort in ("all_esrd", "dialysis"):
    for column in ("patients", "events"):
        first, later = (rows.get(name, {}).get(column, "*") for name in (f"{cohort}_from_day_1", cohort))
        if "*" not in (first, later) and float(first) - float(later) == 3:
            sys.exit(f"{cohort}: {first} less {later} {column} gives the 3 deaths of the first 90 days")
