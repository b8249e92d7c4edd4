"""The catalog must hold together, since lineage, comments and docs all follow it."""

import re
from typing import get_origin

import pytest

from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.schema import ADDRESSED, EVERYTHING, SELF, STRATA
from renalflow.catalog.tables import STEPS, TABLES, tables_of
from renalflow.names import AGE_PARTS, SOURCE
from renalflow.pipeline.steps import BUILD_DATABASE
from renalflow.study.load import sections_in
from renalflow.study.model import Study

each_table = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)

OF_THE_ROW = "inputs.[input]"
ORDER = [*(step.name for step in STEPS), BUILD_DATABASE]


def declared(name):
    if name.startswith("inputs."):
        names = {field.name for field in INPUTS[name.removeprefix("inputs.")].fields} | {STRATA, *SOURCE}
    else:
        names = {column.name for column in TABLES[name].columns}
    return names | set(AGE_PARTS) if "age" in names else names


def may_have(name):
    """The declared columns, and the strata that have a meaning of their own."""
    names = declared(name)
    return names | {"year", "age", "sex", *AGE_PARTS} if STRATA in names else names


def parents(table):
    return [
        (parent.table or table.name, parent)
        for way in table.derivations
        for parent in way.parents
        if parent.table not in (ADDRESSED, EVERYTHING, OF_THE_ROW)
    ]


def is_setting(key):
    section = Study
    parts = key.split(".")
    while parts:
        name = parts.pop(0)
        if section is None or name not in section.model_fields:
            return False
        annotation = section.model_fields[name].annotation
        section = next(iter(sections_in(annotation)), None)
        if parts and (get_origin(annotation) is dict or re.fullmatch(r"\[\w+\]", parts[0])):
            parts.pop(0)
    return True


def test_a_wrong_setting_would_be_noticed():
    assert is_setting("economics.treatments.[treatment].disability_weight")
    assert not any(map(is_setting, ["economic", "economics.discount", "economics.discount_rate.k"]))


@each_table
def test_columns_are_described_and_values_have_a_unit_and_a_derivation(table):
    assert table.description
    assert len({column.name for column in table.columns}) == len(table.columns)
    assert any(column.role == "key" for column in table.columns)
    for column in table.columns:
        assert column.description, column.name
        if column.role == "value":
            assert column.unit, column.name
            assert column.derivations, column.name
            assert all(way.formula for way in column.derivations), column.name
            assert any(way.parents or way.settings for way in column.derivations), column.name


@pytest.mark.parametrize("source", INPUTS.values(), ids=INPUTS)
def test_input_columns_are_described_and_numbers_have_a_unit(source):
    assert all(field.description and (field.unit or field.kind != "number") for field in source.fields)
    assert {*source.key, *source.one_of, *(rule.column for rule in source.rules)} <= declared(f"inputs.{source.name}")


@each_table
def test_parents_are_written_by_this_step_or_an_earlier_one(table):
    for name in table.parent_tables - {OF_THE_ROW} - {f"inputs.{name}" for name in INPUTS}:
        assert ORDER.index(TABLES[name].step) <= ORDER.index(table.step), name


@each_table
def test_parent_columns_exist(table):
    for name, parent in parents(table):
        further = set(parent.where) - {"whole_year", "diabetes"}  # these hold only where the parent has them
        for column in (*parent.columns, *further):
            if held := re.fullmatch(r"\[(\w+)\]", column):
                assert held[1] in declared(table.name)
            else:
                assert column in {"*", *may_have(name)}, f"{name}.{column}"
    for name in {name for way in table.derivations for name in way.when}:
        assert is_setting(name) if "." in name else name in may_have(table.name), name


@each_table
def test_join_keys_exist(table):
    ours = may_have(table.name)
    for name, parent in parents(table):
        theirs = may_have(name)
        assert parent.match != "row" or parent.table == SELF
        for item in parent.on:
            if item.startswith(("first:", "last:")):
                assert item.partition(":")[2] in theirs, name
                continue
            if item.startswith(("among:", "like:")):
                assert is_setting(item.partition(":")[2]), item
                continue
            if item.startswith(("within:", "?")):
                assert STRATA in theirs & ours, name
                continue
            if item == "patient":
                assert theirs & {"patient_id", "patient_number"}, name
                continue
            left, _, right = re.fullmatch(r"!?([\w.\[\]]+)(<=|>=|<|=|~~|~|\?|\+)?(\w*)", item).groups()
            if item == STRATA or item.startswith("!"):
                assert STRATA in parent.on
                assert STRATA in theirs, f"{name} on {item}"
            elif left.startswith("["):
                assert {left.strip("[]"), right} <= ours, f"{name} on {item}"
            else:
                further_column = name.startswith("inputs.") and item == left  # matched only where a file has it
                assert left in theirs or further_column, f"{name} on {item}"
                assert (right or left) in ours, f"{name} on {item}"


@each_table
def test_settings_exist_and_the_step_may_read_them(table):
    allowed = {step.name: step.settings for step in STEPS}.get(table.step, Study.model_fields)
    for key in {key for way in table.derivations for key in way.settings}:
        assert is_setting(key), key
        assert set(re.findall(r"\[(\w+)\]", key)) <= declared(table.name), key
        assert any(f"{key}.".startswith(f"{prefix}.") for prefix in allowed), f"{table.step} may not read {key}"


@pytest.mark.parametrize("step", STEPS, ids=lambda step: step.name)
def test_a_step_names_real_settings_and_tables(step):
    assert tables_of(step.name)
    assert step.section in (None, *Study.model_fields)
    assert [key for key in step.settings if not is_setting(key)] == []
    assert {table for choices in step.needs for table in choices} <= {*TABLES, *(f"inputs.{name}" for name in INPUTS)}
