import csv
import sys
from pathlib import Path

rows = [
    row
    for row in csv.DictReader(Path("results/case/publish/csv/rates.csv").read_text().splitlines())
    if row["grouped_by"] == "year"
]
shown = {row["year"] for row in rows if "*" not in (row["rate"], row["cases"]) and abs(float(row["cases"]) - 150) <= 5}
if hidden := sorted({"2018", "2019", "2020"} - shown):
    sys.exit(f"national incidence, of about 150 cases a year, is hidden in {', '.join(hidden)}")
