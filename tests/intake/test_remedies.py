"""A unit is offered only where it is right, and what people type in choices and sheets of costs is read."""

import math

import pytest

from renalflow.problems import InputError


def life_table(factor, ages=range(100), width=1, typo=None):
    """Gompertz's law with a rate of 0.7% at 60, as in Japan."""
    qx = {age: factor * (1 - math.exp(-width * 0.007 * math.exp(0.1 * (age + width / 2 - 60)))) for age in ages}
    return "age,qx\n" + "".join(f"{age},{typo if typo and age == 70 else f'{q:.4g}'}\n" for age, q in qx.items())


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        (life_table(100), "percent"),
        (life_table(100, range(0, 95, 5), 5), "percent"),
        (life_table(1000), "per_1000"),
        (life_table(1000, range(80)), "per_1000"),
        (life_table(100_000), "per_100000"),
        (life_table(1, typo=1.9), None),
    ],
)
def test_a_life_table_is_offered_only_the_unit_that_it_is_in(read, content, unit):
    with pytest.raises(InputError, match="is over 1") as caught:
        read(content, "life_table")
    assert f"units: {{qx: {unit}}}" in str(caught.value) if unit else "units" not in str(caught.value)


@pytest.mark.parametrize(("values", "offered"), [((91, 75, 40), True), ((0.91, 75, 0.4), False)])
def test_one_cell_does_not_make_a_column_of_percentages(read, values, offered):
    with pytest.raises(InputError, match="is over 1") as caught:
        read("time,survival\n" + "".join(f"{at},{value}\n" for at, value in enumerate(values, 1)), "survival_points")
    assert ("percent" in str(caught.value)) == offered


COSTS = "treatment,when,item,amount\ndialysis,every_year.,care,100\ndialysis,once,access,20\ntransplant,once,care,5\n"


@pytest.mark.parametrize("total", ["Total,,,125", "dialysis,Total,,120", "dialysis,,Total cost,120", "TOTAL,,,"])
def test_a_total_of_costs_is_set_aside_and_counted(read, total):
    found = read(COSTS + total + "\n", "unit_costs")
    assert found.values("when", "amount") == [("every_year", 100), ("once", 20), ("once", 5)]
    assert (found.intake.rows_totals, found.warnings) == (1, "")


def test_a_total_that_is_not_the_sum_draws_a_warning_and_a_cost_without_a_time_stops(read):
    assert "line 5: this total is not the sum" in read(COSTS + "Total,,,999\n", "unit_costs").warnings
    with pytest.raises(InputError, match="line 5, when"):
        read(COSTS + "dialysis,,drugs,125\n", "unit_costs")


@pytest.mark.parametrize("units", [",,,EUR", "text,category,text,US$ per year", "(name),,,(2020 euros)"])
def test_a_row_of_units_under_the_header_of_costs_is_set_aside_and_counted(read, units):
    found = read(COSTS.replace("\n", f"\n{units}\n", 1), "unit_costs")
    assert (found.values("amount"), found.intake.rows_filtered) == ([100, 20, 5], 1)
    assert "line 2 was taken to describe the columns" in found.warnings


def test_a_first_cost_without_an_amount_is_no_row_of_units(read):
    with pytest.raises(InputError, match="line 2, amount"):
        read(COSTS.replace("\n", "\ndialysis,once,drugs,TBC\n", 1), "unit_costs")


def test_a_choice_may_end_in_a_full_stop(read):
    found = read("patient_id,start_date,modality\n1,2020-01-01,hemodialysis.\n2,2020-01-01,PD.\n", "treatments")
    assert found.values("modality") == ["hemodialysis", "peritoneal"]
