"""Ages, numbers and codes as people write them."""

import pytest

from renalflow.intake.ages import label_ages, read_ages
from renalflow.intake.codes import Unreadable, read_flag, read_label, read_year
from renalflow.intake.numbers import read_number
from renalflow.problems import StudyWarning


def bands(*texts):
    read = read_ages(texts, "t.csv", exact=False)
    labels = label_ages(age for age in read.values() if isinstance(age, str))
    return [labels.get(read[text], read[text]) for text in texts]


@pytest.mark.parametrize(
    ("band", "spellings"),
    [
        ("0-4", ["0\u20134", "0 to 4", "00-04 years", "[0,5)", "Aged 0 - 4", "<5", "≤4", "0~4歳", "Y_LT5", "0-4 yrs."]),
        ("0-19", ["Under 20", "less than 20 years", "19 and under"]),
        ("0", ["< 1 year", "Under 1 year old"]),
        ("85+", ["85 and over", "≥85", ">=85", "85+ years", "85 or older", "85歳以上", "85-999", "Y_GE85"]),
        ("all", ["Total", "All ages", "TOTAL:"]),
        ("unknown", ["", "NA", "Not stated", "Age unknown", "Unknown age"]),
    ],
)
def test_spellings_of_a_band(band, spellings):
    assert {text: bands(text)[0] for text in spellings} == dict.fromkeys(spellings, band)


def test_neighbours_settle_a_band():
    assert bands("0", "1", "5", "85") == ["0", "1-4", "5-84", "85+"]
    assert bands("80-84", "over 85") == ["80-84", "85+"]
    assert bands("81-85", ">85") == ["81-85", "86+"]
    with pytest.warns(StudyWarning, match="ends where the next begins"):
        assert bands("0-5", "5-10", "10-15", "15+") == ["0-4", "5-9", "10-14", "15+"]


def test_bands_that_became_dates_are_recovered_only_between_neighbours():
    with pytest.warns(StudyWarning, match="turned age bands into dates"):
        assert bands("0-4", "05-Sep", "Oct-14", "15+") == ["0-4", "5-9", "10-14", "15+"]
    assert "spreadsheet" in str(bands("05-Sep", "40+")[0])


@pytest.mark.parametrize("text", ["-5", "9-5", "adult", "131", "4.5", "6 months"])
def test_what_is_no_band(text):
    assert isinstance(bands(text)[0], Unreadable)


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [
        ("1,234", ".", 1234),
        ("1 234", ".", 1234),
        ("1\u202f234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ("12,34,567", ".", 1234567),
        ("$1,200.00", ".", 1200),
        ("(35.00)", ".", -35),
        ("\u22123", ".", -3),
        ("89.4%", ".", 0.894),
        ("89.40 [88.41, 90.31]", ".", 89.4),
        ("1.5E+03", ".", 1500),
        *((text, ".", None) for text in ("", "*", "<11", "Suppressed", "Unreliable", ".", "..", "NA", "n/a")),
    ],
)
def test_numbers(text, mark, number):
    assert read_number(text, mark, percent_allowed=True) == number


@pytest.mark.parametrize("text", ["1,23", "12 34", "1.2.3", "inf", "1e999", "#DIV/0!", "5-9", "12%", "3 million"])
def test_what_is_no_number(text):
    with pytest.raises(Unreadable):
        read_number(text, ".")


def test_codes():
    assert [read_label(text, "sex") for text in ("F", "Men", "Both sexes", "")] == ["female", "male", "all", "unknown"]
    assert [read_label(text, "region") for text in ("NA", "007", "F")] == ["NA", "007", "F"]
    assert {read_label(text, "region") for text in ("North\0", "No\u200brth", "\uff2e\uff4frth")} == {"North"}
    assert [read_flag(text) for text in ("TRUE", "1.0", "Dead", "censored", "")] == ["1", "1", "1", "0", None]
    assert [read_year(text) for text in ("1995", "1,995", "1995.0")] == ["1995"] * 3
