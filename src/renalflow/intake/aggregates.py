"""Checks that an aggregate table counts nobody twice."""

from itertools import pairwise

import pandas as pd

from renalflow.catalog.fields import InputTable
from renalflow.intake.totals import label_columns
from renalflow.problems import InputError, caution, listed, number_of, place


def refuse_repeats(rows: pd.DataFrame, table: InputTable) -> None:
    """Rows with the same labels are refused where they cannot be added, and otherwise added with a warning."""
    labels = [name for name in table.key if name in rows] if table.key else label_columns(rows, table)
    again = rows.duplicated(labels) if labels else pd.Series(False, rows.index)
    if not again.any():
        return
    second = rows[again].iloc[0]
    first = rows[rows.groupby(labels, dropna=False).ngroup().pipe(lambda group: group == group[second.name])].iloc[0]
    both = f"{place(second)} has the same {listed(labels)} as {place(first)}"
    if table.key or "unique" in table.rows or "population" in rows:
        raise InputError(f"{both}. Remove one, or keep one kind of row with inputs.{table.name}.where.")
    if "itemised" not in table.rows:
        caution(f"{both} ({number_of(again.sum(), 'such row')}). They are added together.")


def refuse_overlaps(rows: pd.DataFrame, table: InputTable) -> None:
    """Within one group, no age may be in two bands."""
    if "age" not in rows or not table.field("age").required:
        return
    labels = [name for name in table.key if name in rows] if table.key else label_columns(rows, table)
    further = [name for name in labels if name != "age"]
    # A column that follows from the age, such as its code, would put each band in a group of its own.
    known = {"sex", *table.key, *(field.name for field in table.fields)}
    ages = rows["age"].nunique()
    groups = [name for name in further if name in known or len(rows.drop_duplicates(["age", name])) > ages]
    banded = rows[rows["age_from"].notna()].drop_duplicates([*groups, "age"]).sort_values(["age_from", "age_to"])
    group = banded.groupby(groups, dropna=False).ngroup() if groups else pd.Series(0, banded.index)
    ends = banded["age_to"].astype(float).fillna(float("inf"))
    clash = banded["age_from"].astype(float) <= ends.groupby(group).shift()
    if clash.any():
        members = banded[group == group[clash].iloc[0]]
        first, second = next((a, b) for a, b in pairwise(members.index) if clash[b])
        raise InputError(
            f"{place(rows.loc[second])}, age: the band {rows['age'][second]} overlaps {rows['age'][first]} "
            f"({place(rows.loc[first])}). Keep one set of bands, by removing rows or with inputs.{table.name}.where."
        )
