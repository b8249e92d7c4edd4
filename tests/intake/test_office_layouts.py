"""Layouts in general: detected where there is no doubt, and otherwise reached by a setting."""

import io

import pytest
import xlsxwriter

from renalflow.problems import InputError

BY_SEX = [("female", "0-64", 120), ("female", "65+", 40), ("male", "0-64", 110), ("male", "65+", 30)]
PLAIN = "sex,age,population\nF,0-64,120\nF,65+,40\nM,0-64,110\nM,65+,30\n"
TWO_ROWS = "Age,Population,\n,Male,Female\n0-64,110,120\n65+,30,40\n"


def people(found):
    return sorted(found.values("sex", "age", "population"))


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (TWO_ROWS, {}),
        (TWO_ROWS.replace("Population,", "Population (persons),").replace(",", "\t"), {}),
        (TWO_ROWS.replace("Population,", "Population (persons),").replace(",", ", "), {}),
        (TWO_ROWS.replace(",\n", ",\n\n"), {}),
        (TWO_ROWS, {"header_rows": 2, "wide": {"names": "sex", "values": "population"}}),
        ("Population by age and sex\n\n,Male,Female\n0-64,110,120\n65+,30,40\n", {}),
        ("Age,Male,,Female,\n,population,%,population,%\n0-64,110,79,120,75\n65+,30,21,40,25\n", {}),
        (PLAIN.replace("sex,age,", ",,"), {}),
        (
            PLAIN.partition("\n")[2],
            {"header_rows": 0, "columns": {"sex": "column 1", "age": "column 2", "population": "column 3"}},
        ),
        ("sex|age,population\nF|0-64,120\nF|65+,40\nM|0-64,110\nM|65+,30\n", {}),
        (
            "group,population\nF_0-64,120\nF_65+,40\nM_0-64,110\nM_65+,30\n",
            {"split": {"column": "group", "by": "_", "into": ["sex", "age"]}},
        ),
        (PLAIN.replace("120", "120 p").replace("40", "40*").replace("30", "30 [e]"), {}),
        (PLAIN.replace("120", "120Q"), {"flags": "Q"}),
        (PLAIN.replace("population\n", "population\n,years,persons\n"), {}),
        (PLAIN.replace("population\n", "population\n1,2,3\n"), {"data_line": 3}),
        (PLAIN + '"Note: estimates,\nrounded, of course, to whole\npeople."\n', {}),
        (PLAIN + "\nFootnotes:\n1,Rounded\n2,Revised\n", {}),
        (
            "F0-64120\nF65+  40\nM0-64110\nM65+  30\n",
            {
                "widths": [1, 4, 3],
                "header_rows": 0,
                "columns": {"sex": "column 1", "age": "column 2", "population": "column 3"},
            },
        ),
    ],
)
def test_each_layout_gives_the_same_people(content, settings, read):
    assert people(read(content, "population", **settings)) == BY_SEX


def test_merged_cells_head_the_columns_under_them(read):
    written = io.BytesIO()
    with xlsxwriter.Workbook(written) as book:
        sheet = book.add_worksheet()
        sheet.merge_range(0, 0, 1, 0, "Age")
        sheet.merge_range(0, 1, 0, 2, "Men")
        sheet.merge_range(0, 3, 0, 4, "Women")
        sheet.write_row(1, 1, ["deaths", "person-years"] * 2)
        sheet.write_row(2, 0, ["0-64", 1, 100, 2, 200])
        sheet.write_row(3, 0, ["65+", 3, 30, 4, 40])
    found = read(written.getvalue(), "exposure")
    assert sorted(found.values("sex", "age", "deaths", "person_years")) == [
        ("female", "0-64", 2, 200),
        ("female", "65+", 4, 40),
        ("male", "0-64", 1, 100),
        ("male", "65+", 3, 30),
    ]


def test_headings_that_may_be_alternatives_must_be_chosen(read):
    content = "Age,New,,Living,\n,Male,Female,Male,Female\n0-64,1,2,10,20\n65+,3,4,30,40\n"
    with pytest.raises(InputError, match="heading: the file has 2 kinds of rows: Living, New"):
        read(content)
    assert sorted(read(content, where={"heading": "New"}).values("cases")) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "content",
    [
        "Incidence rates\nage,2019,2020\n0-64,1,2\n65+,3,4\n",
        "age,Male,Female\n,per million,per million\n0-64,1,2\n65+,3,4\n",
        "age,Rate 2019,Rate 2020\n0-64,1,2\n65+,3,4\n",
        "age,Menn,Female\n0-64,1,2\n65+,3,4\n",
        "age,Cases (per million)\n0-64,1\n65+,3\n",
        "Age (months),cases\n0-5,1\n6+,3\n",
        ",cases\n0,5\n1,7\n2,9\n",
        "region,a,b,c\nNorth,12,45,70\nSouth,13,46,71\n",
        "when,who,band,n\n2019,Male,0-4,12\n2019,Male,5+,13\n2019,Female,0-4,14\n",
    ],
)
def test_a_layout_in_doubt_is_not_guessed(content, read):
    with pytest.raises(InputError, match="needs the column"):
        read(content)


def test_a_heading_centred_over_its_columns_is_not_guessed(read):
    with pytest.raises(InputError, match="are both called"):
        read(",,Males,,,Females,\nage,qx,mx,ex,qx,mx,ex\n0,1,0.02,50,1,0.01,100\n", "life_table")


def test_a_packed_cell_with_too_few_labels_is_named(read):
    with pytest.raises(InputError, match=r'line 3, sex\|age: "F" is not sex, age'):
        read("sex|age,population\nF|0-64,120\nF,40\n", "population", split={"column": "sex|age", "by": "|"})


def test_a_letter_that_may_be_a_multiple_is_no_flag(read):
    with pytest.raises(InputError, match='"120 k" is not a number'):
        read(PLAIN.replace("120", "120 k"), "population")


@pytest.mark.parametrize(
    ("content", "times"),
    [
        ("Residents (thousands)\n" + PLAIN, 1000),
        ("Bevölkerung in 1000\n" + PLAIN, 1000),
        ("Population, in millions\n\n" + PLAIN, 1e6),
        (PLAIN.replace("population", "Population ('000)"), 1000),
        (PLAIN.replace("population\n", "population\n,,thousands\n"), 1000),
        ("Rounded to the nearest thousand\n" + PLAIN, 1),
        ("Thousand Oaks: a sample of 1 in 1000\n" + PLAIN, 1),
        ("People, and spending in millions of euros\n" + PLAIN, 1),
    ],
)
def test_a_captions_unit_is_applied_and_said(content, times, read):
    found = read(content, "population")
    assert people(found) == [(sex, age, n * times) for sex, age, n in BY_SEX]
    assert ("gives the unit of population" in found.warnings) == (times != 1)


def test_a_unit_belongs_to_its_own_column(read):
    assert read("Population in thousands\nage,cases,population\n0+,5,70\n").values("cases", "population") == [
        (5, 70000)
    ]
    over_another = read(",,GDP (millions)\nage,population,wealth\n0+,70,9\n", "population")
    assert over_another.values("population") == [70]
    in_doubt = read("Figures in thousands\nage,cases,population\n0+,5,70\n")
    assert in_doubt.values("cases", "population") == [(5, 70)]
    assert "may or may not give the unit of population" in in_doubt.warnings


def test_a_caption_left_over_whole_figures_is_not_applied(read):
    found = read("Population (thousands)\nage,population\n0+,67000000\n", "population")
    assert found.values("population") == [67e6]
    assert "cannot be the unit" in found.warnings


DAYS = "year,age,population\n2019,0+,100\n2020,0+,110\n2021,0+,130\n"


@pytest.mark.parametrize(
    ("day", "expected", "alone"),
    [("1 January", [105, 120, 130], "For 2021 "), ("31 December", [100, 105, 120], "For 2019 ")],
)
def test_mid_year_is_the_mean_of_the_years_ends(day, expected, alone, read):
    found = read(DAYS, "population", reference_date=day)
    assert sorted(found.values("year", "population")) == list(zip((2019, 2020, 2021), expected, strict=True))
    assert alone in found.warnings
    written = DAYS.replace("\n20", f"\n{day} 20")
    assert read(written, "population").values("year", "population") == found.values("year", "population")


def test_a_mean_is_taken_in_the_bands_that_both_days_have(read):
    content = "year,age,population\n2020,0-84,100\n2020,85+,10\n2021,0-84,102\n2021,85-99,11\n2021,100+,1\n"
    found = read(content, "population", reference_date="1 January").rows.where(year=2020)
    assert [(row["age"], row["population"]) for row in found] == [("0-84", 101), ("85+", 11)]


def test_a_blank_or_a_gap_is_never_averaged(read):
    content = "year,age,population\n2015,0+,90\n2019,0+,100\n2020,0+,:\n"
    found = read(content, "population", reference_date="1 January")
    assert found.values("year", "population") == [(2015, 90), (2019, 100), (2020, None)]
    assert "For 2019, 2015 " in found.warnings


def test_a_year_in_which_borders_moved_is_averaged_within_each(read):
    content = "year,age,population\n2018,0+,100\n2019-,0+,110\n2019+,0+,200\n2020,0+,220\n"
    assert read(content, "population").values("year", "population") == [(2018, 105), (2019, 210), (2020, 220)]


def test_several_days_with_none_at_mid_year_must_be_chosen(read):
    with pytest.raises(InputError, match=r"different days of the year \(31 March, 31 December\)"):
        read("year,age,population\n31.03.2020,0+,100\n31.12.2020,0+,110\n", "population")


def test_counts_of_several_years_are_not_taken_for_one(read):
    with pytest.raises(InputError, match="is not a year"):
        read("year,age,cases\n2017-2019,0+,100\n")


def test_an_open_band_starts_after_each_years_last_age(read):
    content = "year,age,population\n" + "".join(
        f"{year},{age},{n}\n"
        for year, ns in ((2019, "5:9"), (2020, "563"))
        for age, n in zip(("Y_LT1", "Y1", "Y_OPEN"), ns, strict=True)
    )
    assert read(content, "population").values("year", "age", "population") == [
        (2019, "0", 5),
        (2019, "1+", 9),
        (2020, "0", 5),
        (2020, "1", 6),
        (2020, "2+", 3),
    ]


def test_a_life_table_keeps_the_highest_open_band_that_has_figures(read):
    content = "year,what,age,n\n" + "".join(
        f"{year},rate,{age},{n}\n"
        for year, ns in ((2018, "::::"), (2019, "12::"), (2020, "1234"))
        for age, n in zip(("0", "1+", "1-1", "2+"), ns, strict=True)
    )
    found = read(content, "life_table", long={"names": "what", "values": "n", "columns": {"mx": "rate"}})
    assert found.values("year", "age", "mx") == [
        (2019, "0", 1),
        (2019, "1+", 2),
        (2020, "0", 1),
        (2020, "1", 3),
        (2020, "2+", 4),
    ]
    assert found.intake.rows_filtered == 7
