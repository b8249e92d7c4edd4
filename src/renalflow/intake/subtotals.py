"""Rows that repeat others without being called a total: a band beside its own parts, and a table stacked on a table."""

import numpy as np
import pandas as pd

from renalflow.catalog.fields import InputTable
from renalflow.intake.totals import amount_of, label_columns
from renalflow.problems import InputError, caution, listed, number_of, place

_ROUNDING = 2e-3


def _wider_bands(starts: np.ndarray, stops: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Of one group's bands: those that narrower ones fill and add up to, and blank ones that overlap others."""
    known, aside = ~np.isnan(amounts), np.zeros(len(starts), bool)
    inside = (starts[:, None] <= starts) & (stops <= stops[:, None])
    narrower = inside & ~inside.T
    step = 1000 if known.sum() > 10 and not (amounts[known] % 1000).any() else 1  # published in whole thousands
    for band in np.argsort(stops - starts - 1e-6 * starts, kind="stable"):
        parts = narrower[band] & known & ~aside
        filled = parts.any() and (stops[parts] - starts[parts]).sum() == stops[band] - starts[band]
        slack = _ROUNDING * amounts[band] + step * parts.sum() / 2
        if filled and not abs(amounts[parts].sum() - amounts[band]) > slack:
            aside[band] = True
        elif known[band] and not parts.any():
            aside |= narrower[band]
        elif not known[band] and narrower[band].any():
            aside[band] = True
    return aside


def find_subtotals(rows: pd.DataFrame, table: InputTable) -> pd.Series:
    """True for each band that says again what others say. Bands that overlap in any other way stay, to be refused."""
    found = pd.Series(False, rows.index)
    if "age_from" not in rows or not table.field("age").required:
        return found
    banded = rows[rows["age_from"].notna()]
    bands = banded.drop_duplicates("age").sort_values("age_from")
    if not (bands["age_from"].to_numpy()[1:] <= bands["age_to"].astype(float).fillna(np.inf).to_numpy()[:-1]).any():
        return found
    further = [name for name in label_columns(rows, table) if name != "age"]
    for _, own in banded.groupby(further, dropna=False) if further else [((), banded)]:
        starts, stops = own["age_from"].to_numpy(float), own["age_to"].astype(float).fillna(999).to_numpy() + 1
        found[own.index] = _wider_bands(starts, stops, own[amount_of(table, rows)].to_numpy(float))
    if (wider := rows[found & rows[amount_of(table, rows)].notna()]).size:
        caution(
            f"{place(wider.iloc[0])}, age: the bands {listed(wider['age'].unique())} are sums of narrower ones, and"
            f" are set aside ({number_of(len(wider), 'such band')})."
        )
    return found


def refuse_stacked_tables(rows: pd.DataFrame, table: InputTable) -> None:
    """A second table under the first starts after a gap, and has the first one's labels over again."""
    labels = label_columns(rows, table)
    for _, own in rows.groupby("source_file") if labels and "source_line" in rows else ():
        again = own.duplicated(labels).to_numpy()
        start, lines = int(again.argmax()), own["source_line"].to_numpy()
        second = own.iloc[start : 2 * start]
        repeats = len(second) > 1 and again[start : 2 * start].all() and not second.duplicated(labels).any()
        if repeats and lines[start] > lines[start - 1] + 1:
            raise InputError(
                f"{place(own.iloc[start])}: a second table starts here, with the same {listed(labels)} as the one from"
                f" line {lines[0]}. They would be added up. Keep one in the file, or give each a column that says which"
                f" it is, and choose with inputs.{table.name}.where."
            )
