"""Finding the rows of an aggregate table that are totals of other rows."""

import re
from functools import reduce
from itertools import accumulate

import numpy as np
import pandas as pd

from renalflow.catalog.fields import InputTable
from renalflow.intake.ages import TOTAL_CODE
from renalflow.intake.codes import is_missing, is_total, is_withheld
from renalflow.names import AGE_PARTS, SOURCE, TOTAL, UNKNOWN
from renalflow.problems import InputError, caution, number_of, place

_CODES = ("0", "00", "9", "99", TOTAL_CODE, "T", "B", UNKNOWN)
_FIGURE_OR_CODE = r"[-+\d.,% ]+|[-+\d.]+[eE][-+]?\d+|[A-Za-z]{0,3}[\d.]{3,}"
_NOT_SUMMED = ("cohort", "measure")
_FIRST_FURTHER = 20


def amount_of(table: InputTable, rows: pd.DataFrame) -> str:
    return next(field.name for field in table.fields if field.kind == "number" and field.name in rows)


def _joined(groups: np.ndarray, cells: pd.Series | np.ndarray) -> np.ndarray:
    """The number of each row's group, once the groups are split by these cells."""
    codes, levels = pd.factorize(cells, use_na_sentinel=False)
    return np.asarray(pd.factorize(groups * len(levels) + codes)[0])


def _are_figures(cells: pd.Series) -> bool:
    texts = cells.dropna().unique()
    figures = sum(bool(re.fullmatch(_FIGURE_OR_CODE, text)) or is_missing(text) or is_withheld(text) for text in texts)
    return 2 * figures > len(texts)


def label_columns(rows: pd.DataFrame, table: InputTable) -> list[str]:
    """The columns that tell rows apart. Further columns of figures, such as a rate, or of codes are left out.

    A code is one that has a digit in it and follows from the other columns, as a series' number does. So is any column
    far into a wide table that follows from the others and names no total.
    """
    declared = {field.name for field in table.fields}
    labels = [c for c in rows if table.field(c).kind != "number" and c not in (*SOURCE, *AGE_PARTS)]
    further = [c for c in labels if c not in declared and c != "sex"]
    far = [c for c in reversed(further[_FIRST_FURTHER:]) if not any(map(is_total, rows[c].dropna().unique()))]
    figures = [c for c in set(further).difference(far) if _are_figures(rows[c])]
    spare = [*far, *sorted(figures, key=lambda c: (-rows[c].nunique(), c))]
    kept, groups = set(labels).difference(spare), np.zeros(len(rows), int)
    # The groups that the spare columns after each one make, so that each is judged without going through them all.
    later = list(accumulate((rows[c] for c in reversed(spare)), _joined, initial=groups))
    groups = reduce(_joined, (rows[c] for c in kept), groups)
    distinct = _joined(groups, later.pop()).max(initial=0)
    for column in spare:
        if _joined(groups, later.pop()).max(initial=0) < distinct or not (kept or later):
            kept.add(column)
            groups = _joined(groups, rows[column])
    return [c for c in labels if c in kept]


def _peers(labels: pd.DataFrame, summed: list[str]) -> list[str]:
    """The other columns, less any that only renames a summed one, as a code does its label."""

    def renames(column: str, other: str) -> bool:
        return bool(
            len(labels.drop_duplicates([column, other])) == labels[column].nunique() == labels[other].nunique() > 2
        )

    return [c for c in labels if c not in summed and not any(renames(c, other) for other in summed)]


def _sums(amount: pd.Series, labels: pd.DataFrame, of: pd.Series, by: list[str]) -> pd.Series:
    """For each row, the amount in the rows `of` that share its labels `by`; NaN if there are none."""
    groups = [labels[column] for column in by] or [pd.Series(0, labels.index)]
    return amount.fillna(0).where(of).groupby(groups).transform("sum", min_count=1)


def _may_be_a_unit(label: str) -> bool:
    """Such a label is a total only where it adds up. In the column sex it has already become `all`."""
    return label.casefold() == "persons"


def _coded_totals(labels: pd.DataFrame, amounts: pd.DataFrame, column: str) -> pd.Series:
    """The rows of a code, such as region 0 or any third sex, whose amounts are everywhere the sum of the other codes'.

    One small sum could be chance, unless the row has no label and a second amount adds up too.
    """
    cells, amount = labels[column], amounts.iloc[:, 0]
    codes = {"age": (TOTAL_CODE, UNKNOWN), "sex": sorted(set(cells) - {"male", "female", TOTAL})}
    for code in codes.get(column, [*_CODES, *filter(_may_be_a_unit, cells.unique())]):
        coded = (cells == code) & amount.notna()
        if coded.any() and (cells.nunique() > 2 or code == TOTAL_CODE):
            parts, peers = ~coded & (cells != TOTAL), _peers(labels, [column])
            sums, *further = (_sums(amounts[name], labels, parts, peers)[coded] for name in amounts)
            enough = code == TOTAL_CODE or (sums > 0).sum() >= 3 or sums.max() >= 1000
            if code == UNKNOWN and further and further[0].min() > 0:
                enough = enough or np.allclose(amounts.iloc[:, 1][coded], further[0], rtol=1e-4, atol=0)
            if enough and np.allclose(amount[coded], sums, rtol=1e-4, atol=0):
                return cells == code
    return pd.Series(False, labels.index)


def _footers(labels: pd.DataFrame) -> pd.Series:
    """Rows with "Total" where the measure or cohort should be, and no age."""
    found = pd.Series(False, labels.index)
    for column in (name for name in _NOT_SUMMED if name in labels and "age" in labels):
        named = labels[column].isin([label for label in labels[column].unique() if is_total(label)])
        if not named.all() and (labels["age"][named] == UNKNOWN).all():
            found |= named
    return found


def find_sums(rows: pd.DataFrame, table: InputTable) -> pd.Series:
    """For a table whose rows are not parts of a whole: true for each "Total" that is the sum of others all the same."""
    found = pd.Series(False, rows.index)
    amount = next((rows[f.name] for f in table.fields if f.kind == "number" and f.name in rows), None)
    if amount is None:
        return found
    labels = rows[label_columns(rows, table)].fillna(UNKNOWN).astype(str)
    for column in labels:
        totals = [label for label in labels[column].unique() if is_total(label) and "total" in label.casefold()]
        if (named := labels[column].isin(totals)).any():
            peers = [other for other in _peers(labels, [column]) if (labels[other][named] != UNKNOWN).all()]
            found |= named & np.isclose(amount, _sums(amount, labels, ~named, peers), rtol=1e-3, atol=0)
    return found


def find_totals(rows: pd.DataFrame, table: InputTable) -> pd.Series:
    """True for each total whose parts are in the table too. One without them is data, and stays."""
    amounts = rows[[field.name for field in table.fields if field.kind == "number" and field.name in rows][:2]]
    amount = amounts.iloc[:, 0]
    labels = rows[label_columns(rows, table)].fillna(UNKNOWN).astype(str)
    footers = _footers(labels)
    summable = [c for c in labels if c not in _NOT_SUMMED and not (c == "age" and not table.field(c).required)]
    total = pd.DataFrame(
        {c: labels[c].isin([v for v in labels[c].unique() if is_total(v) and not _may_be_a_unit(v)]) for c in summable},
        labels.index,
    )
    blank = labels[summable] == UNKNOWN
    markers = [c for c in summable if (total[c] | blank[c]).all() and c != "age"]
    marked = total[[c for c in summable if c not in markers or blank[c].any()]].any(axis=1)
    total = (total | blank.mul(marked, axis=0)).drop(columns=markers)
    labels = labels.drop(columns=markers)
    labels[list(total)] = labels[list(total)].mask(total, TOTAL)
    for column in total:
        total[column] |= _coded_totals(labels, amounts, column)
        labels[column] = labels[column].mask(total[column], TOTAL)
    if "age" in total and (unexplained := labels["age"] == TOTAL_CODE).any():
        raise InputError(
            f"{place(rows[unexplained].iloc[0])}, age: {TOTAL_CODE} is not the total of the other ages. Say what it is "
            f"under inputs.{table.name}: values: {{age: {{{TOTAL_CODE}: unknown}}}}, or total."
        )

    found, unequal = pd.Series(False, rows.index), pd.Series(False, rows.index)
    for _, pattern in total[total.any(axis=1)].drop_duplicates().iterrows():
        summed = list(pattern.index[pattern])
        these, peers = (total == pattern).all(axis=1), _peers(labels, summed)
        aside = these & _sums(amount, labels, ~total[summed].all(axis=1), peers).notna()
        if "age" in summed and not total["age"].all():
            aside = these
        parts = _sums(amount, labels, ~total[summed].any(axis=1), peers).fillna(0)
        found |= aside
        unequal |= aside & ((amount - parts).abs() > 1e-3 * amount.abs())
    if unequal.any():
        caution(
            f"{place(rows[unequal].iloc[0])}: this total is not the sum of the rows that it covers "
            f"({number_of(unequal.sum(), 'such total')}). Totals are set aside, and the rows are used."
        )
    return found | footers
