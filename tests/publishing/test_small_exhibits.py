"""What the report does with hidden figures, on rows written out here."""

from types import SimpleNamespace

import pytest

from renalflow.publish.downloads import exhibit_csv
from renalflow.publish.exhibits import Exhibit, Finding, LeftOut, with_limits
from renalflow.publish.gaps import with_gaps
from renalflow.publish.left_out import worth_showing
from renalflow.publish.opening import opening
from renalflow.publish.page_tables import page_table
from renalflow.publish.published import HIDDEN
from renalflow.publish.sections.survival import _at_risk, _stretches
from renalflow.rows import Rows

NO_EXPLANATIONS = SimpleNamespace(of=lambda *_: None)


def study(columns=(), **publish):
    settings = {f"publish.{name}": value for name, value in ({"suppress_below": 11} | publish).items()}
    return SimpleNamespace(setting=settings.get, tables=(), filled=str, shown=lambda *_: Rows("", columns, []))


def rate(value, **keys):
    return {"sex": "female", **keys, "population": 100, "rate": value, "lower": value, "upper": value}


def line(chart):
    (layer,) = (layer for layer in chart.layers if layer.mark == "line")
    return {point["x"]: point["y"] for point in layer.points}


def texts(table):
    return [[cell["text"] for cell in row["cells"]] for row in table["rows"]]


def test_a_line_is_broken_at_a_year_with_no_row_and_a_hidden_series_is_named():
    rows = [rate(5, year=year) for year in (2000, 2001, 2003)] + [rate(HIDDEN, year=2000, sex="male")]
    chart, note = with_gaps(with_limits(rows, "year", "rate", "Rate", ["sex"]), protected=True)
    assert line(chart) == {2000: 5, 2001: 5, 2002: None, 2003: 5}
    assert note.startswith("Gaps are figures that are hidden")
    assert note.endswith(": male.")


def test_a_line_is_broken_at_ages_with_no_row():
    rows = [rate(5, age=f"{first}-{first + 9}", age_from=first, age_to=first + 9) for first in (0, 10, 40)]
    chart, note = with_gaps(with_limits(rows, "age", "rate", "Rate", ["sex"]), protected=True)
    assert list(line(chart).items()) == [("0-9", 5), ("10-19", 5), ("20-39", None), ("40-49", 5)]
    assert "Gaps" in note


def test_a_census_every_five_years_has_no_gaps():
    rows = [rate(5, year=year) for year in (2000, 2005, 2010)]
    chart, note = with_gaps(with_limits(rows, "year", "rate", "Rate", []), protected=True)
    assert (line(chart), note) == ({2000: 5, 2005: 5, 2010: 5}, "")


def test_a_curve_is_not_solid_across_a_hidden_time():
    solid, dotted = _stretches([{"x": time} for time in (0, 1, 3, 4)], hidden=[2])
    assert [(point["x"], point["detail"]) for point in solid] == [(0, 0), (1, 0), (3, 1), (4, 1)]
    assert [point["x"] for point in dotted] == [1, 3]


def test_numbers_at_risk_are_at_the_times_at_which_every_curve_has_one():
    numbers = {"female": {1: 90, 2: HIDDEN, 3: 50, 5: 20}, "male": {1: 80, 2: 60, 3: 40}}
    rows = [{"sex": sex, "time": time, "at_risk": n} for sex, own in numbers.items() for time, n in own.items()]
    found = _at_risk(rows, ["sex"], ["female", "male"], until=6)
    assert [(each["x"], each["text"]) for each in found] == [(1, "90"), (1, "80"), (3, "50"), (3, "40")]
    assert _at_risk([row for row in rows if row["time"] > 1], ["sex"], ["female", "male"], until=6) == []


@pytest.mark.parametrize(
    ("values", "reason"),
    [((HIDDEN, HIDDEN, 0), "all of"), ((HIDDEN, HIDDEN, HIDDEN, 5), "most of"), ((None, None), "it has no figure")],
)
def test_an_exhibit_of_stars_or_blanks_is_left_out_with_its_reason(values, reason):
    (part,) = worth_showing([Exhibit("Rates", "rates", list(map(rate, values)), "population rate")])
    assert isinstance(part, LeftOut)
    assert part.reason.startswith(reason)


def test_a_smoothed_rate_is_shown_without_its_deaths_and_with_no_more_decimals_than_it_has():
    figures = {"a": (1.234, 1.2, 1.268), "b": (2.0, 1.5, 2.6), "c": (140.0, 110.0, 170.0)}
    rows = [
        {"cohort": cohort, "deaths": HIDDEN, "rate": value, "lower": lower, "upper": upper}
        for cohort, (value, lower, upper) in figures.items()
    ]
    (exhibit,) = worth_showing([Exhibit("Death rates", "death_rates", rows, "cohort deaths rate lower upper")])
    table = page_table(study(), exhibit, NO_EXPLANATIONS)
    assert texts(table) == [["a", "1.23", "1.20", "1.27"], ["b", "2.0", "1.5", "2.6"], ["c", "140", "110", "170"]]
    assert table["starred"] == "Deaths"


def test_counts_by_year_and_a_few_labels_have_the_labels_across():
    counts = {(2000, "home"): 20, (2000, "centre"): 300, (2001, "centre"): HIDDEN}
    rows = [{"year": year, "modality": modality, "patients": n} for (year, modality), n in counts.items()]
    table = page_table(study(), Exhibit("", "modality_totals", rows, "year modality patients"), NO_EXPLANATIONS)
    assert [heading["text"] for heading in table["headings"]] == ["Year", "Home", "Centre"]
    assert texts(table) == [["2000", "20", "300"], ["2001", "–", "*"]]


@pytest.mark.parametrize(("mark", "start"), [(False, b""), (True, b"\xef\xbb\xbf")])
def test_a_download_has_stars_inert_labels_and_a_mark_on_request(mark, start):
    rows = [
        {"region": "=1+1", "rate": HIDDEN},
        {"region": "Tromsø, north", "rate": -1.5},
        {"region": "-2", "rate": None},
    ]
    written = exhibit_csv(study(["region", "rate"], byte_order_mark=mark), Exhibit("", "rates", rows, "rate"))
    assert written == start + 'region,rate\r\n\'=1+1,*\r\n"Tromsø, north",-1.5\r\n-2,\r\n'.encode()


def test_a_chapter_with_many_findings_leaves_room_on_the_opening_page_for_the_last():
    many = [Finding(f"Finding {number}.", str(number), "of many") for number in range(100)]
    figures, (first, last) = opening([[many], [[Finding("The last.", "1", "of one")]]])
    assert [figure.label for figure in figures] == [*["of many"] * 5, "of one"]
    assert (first, last) == (many[:25], [Finding("The last.", "1", "of one")])
