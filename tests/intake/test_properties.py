"""What is written in any known way is read back, and no text crashes a parser."""

from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import pairwise
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from renalflow.intake.ages import label_ages, read_ages
from renalflow.intake.codes import Unreadable
from renalflow.intake.dates import DateReader, evident_order
from renalflow.intake.numbers import evident_mark, read_number
from renalflow.intake.placeholders import NEVER_REAL
from renalflow.names import EPOCHS

DAYS = st.dates(date(1901, 1, 1), date(2099, 12, 31))
CLOSED = ["{}-{}", "{:02}\u2013{:02} years", "{} to {}", "Aged {} - {}", "{}~{}歳", "Y{}-{}"]
OPEN = ["{}+", "{} and over", "≥{}", "{} years or older"]


@given(st.sets(st.integers(1, 55), min_size=1, max_size=12), st.integers(0, 99))
def test_bands_in_any_spelling_and_order(halves, seed):
    random = Random(seed)
    starts = [0, *sorted(2 * half for half in halves)]
    bands = {random.choice(CLOSED).format(low, stop - 1): f"{low}-{stop - 1}" for low, stop in pairwise(starts)}
    bands[random.choice(OPEN).format(starts[-1])] = f"{starts[-1]}+"
    read = read_ages(random.sample(list(bands), len(bands)), "t.csv", exact=False)
    assert {text: label_ages(read.values())[age] for text, age in read.items()} == bands


@given(
    st.integers(-(10**12), 10**12),
    st.integers(0, 4),
    st.sampled_from([("", "."), (",", "."), (" ", "."), ("'", "."), ("", ","), (".", ","), ("\u202f", ",")]),
    st.sampled_from(["{}", "${}", "{} €", "{} [1, 2]"]),
)
def test_numbers_in_any_style(digits, places, marks, frame):
    number = Decimal(digits).scaleb(-places)
    text = frame.format(f"{number:,f}".translate({ord(","): marks[0], ord("."): marks[1]}))
    assert read_number(text, marks[1]) == float(number)
    assert evident_mark([text]) in (None, marks[1])


@pytest.mark.parametrize(
    ("texts", "mark"),
    [
        (["12.5"], "."),
        (["-1,25"], ","),
        (["1,2345"], ","),
        (["1234.567"], "."),
        (["1.234", "1,234", "12"], None),
        (["1.234", "2.5", "3,5", "€ 4,50"], ","),
    ],
)
def test_the_decimal_mark_is_that_of_most_cells_with_one_reading(texts, mark):
    assert evident_mark(texts) == mark


@given(DAYS, st.sampled_from(["%Y-%m-%d", "%Y/%m/%d %H:%M", "%Y%m%d", "%d%b%Y", "%d %B %Y", "%b %d, %Y", "%d.%m.%Y"]))
def test_dates_that_speak_for_themselves(day, form):
    assert DateReader().read(day.strftime(form)) == str(day)


@given(st.lists(DAYS, min_size=1, max_size=3), st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%m-%d-%Y"]))
def test_a_column_of_dates_is_read_rightly_or_not_at_all(days, form):
    texts = [day.strftime(form) for day in days]
    reader = DateReader(order=evident_order(texts))
    for text, day in zip(texts, days, strict=True):
        if day.day != day.month and all(each.day <= 12 for each in days):
            with pytest.raises(Unreadable, match="the day or the month first"):
                reader.read(text)
        else:
            assert reader.read(text) == str(day)


@given(DAYS, st.sampled_from(list(EPOCHS)), st.integers(0, 99))
def test_day_numbers_and_two_digit_years(day, epoch, ahead):
    if days := (day - EPOCHS[epoch]).days:
        assert DateReader(epoch).read(str(days)) == str(day)
    assert DateReader(latest_year=day.year + ahead).read(f"{day:%d-%b-%y}") == str(day)


@pytest.mark.filterwarnings("ignore::renalflow.problems.StudyWarning")
@given(st.lists(st.text("0123456789٣²-+/.,:<e%() \0歳\ufeff", max_size=12), min_size=8, max_size=8))
def test_any_text_is_read_or_refused(texts):
    assert set(read_ages(texts, "t.csv", exact=True)) == set(texts)
    for text in texts:
        with suppress(Unreadable):
            assert (number := read_number(text, ",")) is None or abs(number) < float("inf")
        with suppress(Unreadable):
            day = DateReader(latest_year=2000).read(text)
            assert day is None or day in NEVER_REAL or date.fromisoformat(day).year >= 1850
