"""Tries every split of the published total over the age bands against the published rate and its error."""

import csv
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np

PER = 100000
given = list(csv.DictReader(Path("raw/counts.csv").read_text().splitlines()))
cases = np.array([int(row["cases"]) for row in given])
standard = np.array(
    [float(row["population"]) for row in csv.DictReader(Path("raw/standard.csv").read_text().splitlines())]
)
weight = standard / standard.sum() / np.array([float(row["population"]) for row in given]) * PER
shown = next(csv.DictReader(Path("results/case/publish/csv/rates.csv").read_text().splitlines()))
if shown["rate"] in ("", "*") or abs(float(shown["rate"]) / (weight @ cases) - 1) > 0.05:
    sys.exit(f"the rate of {cases.sum()} cases is safe to publish, but is {shown['rate']!r}")


def agrees(values, text):
    if text in ("", "*"):
        return np.ones(len(values), bool)
    half_digit = 0.5 * 10.0 ** Decimal(text.removesuffix(".0")).as_tuple().exponent
    return abs(values - float(text)) <= half_digit + 1e-9


# The last band takes what is left of the total.
splits = np.indices([cases.sum()] * (len(cases) - 1), np.int16).reshape(len(cases) - 1, -1).T + 1
splits = np.column_stack([splits, cases.sum() - splits.sum(axis=1)])
splits = splits[splits[:, -1] > 0]
fits = splits[agrees(splits @ weight, shown["rate"]) & agrees(np.sqrt(splits @ weight**2), shown.get("se", ""))]
known = [row["age"] for at, row in enumerate(given) if cases[at] < 11 and set(fits[:, at]) == {cases[at]}]
if known:
    sys.exit(f"the published rate gives back the small counts of ages {', '.join(known)}")
