"""Delimited files as users bring them."""

import re

import pytest

from renalflow.problems import InputError

CLEAN = "region,age,cases,population\nZürich,0-49,3,1500.5\nNA,50+,4,2000\n"
COLUMNS = ("region", "age", "cases", "population")
EXPECTED = [("Zürich", "0-49", 3, 1500.5), ("NA", "50+", 4, 2000)]

VARIANTS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "semicolons": CLEAN.replace(",", ";").replace("1500.5", "1.500,5"),
    "tabs and CRLF": CLEAN.replace(",", "\t").replace("\n", "\r\n"),
    "bars and CR": CLEAN.replace(",", " | ").replace("\n", "\r"),
    "header case": CLEAN.replace("region,age,cases", " Region , AGE,Cases "),
    "titles and notes": f"Cases, by age\nsep=,\n\n{CLEAN}\n,,,\nSource: the registry, 1998, 12, 13\n* Provisional\n",
    "rule under the header": CLEAN.replace("population\n", "population\n,,-,---\n"),
    "header twice": CLEAN.replace("NA,", "region,age,cases,population\nNA,"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_reads_as_the_clean_file(read, name):
    assert read(VARIANTS[name]).values(*COLUMNS) == EXPECTED


def test_a_code_page_is_guessed_aloud_or_named(read):
    found = read(CLEAN.replace("Zürich", "東京都").encode("shift_jis"))
    assert found.values("region")[0] == "東京都"
    assert "inputs.counts.encoding" in found.warnings
    assert read(CLEAN.replace("Zürich", "Łódź").encode("cp1250"), encoding="cp1250").values("region")[0] == "Łódź"


def test_rows_keep_their_lines(read):
    assert read('Title\n\nage,cases,remark\n0-49,1,"two\nlines"\n\n50+,2,\n').values("source_line") == [4, 7]


@pytest.mark.parametrize("last", ["North Shore,50+,4", "#2 clinic,50+,4,10", "* other,50+,<11,10"])
def test_a_last_row_of_data_is_not_a_footnote(read, last):
    assert read(f"region,age,cases,population\nEast,0-49,3,10\n{last}\n").values("age") == ["0-49", "50+"]


def test_the_settings_of_a_source(read):
    found = read(
        "Land~Alter~N~Pop~G\nNO~0~999~1,5~1\nSE~0~7~2~1\nNO~50~3~2~2\n",
        delimiter="~",
        columns={"age": "Alter", "cases": "N", "population": "Pop", "sex": "G"},
        values={"sex": {"1": "male", "2": "female"}},
        where={"Land": "NO"},
        constants={"year": "2001"},
        units={"population": "thousands"},
        missing=["999"],
    )
    assert found.values("year", "sex", "age", "cases", "population") == [
        (2001, "male", "0-49", None, 1500),
        (2001, "female", "50+", 3, 2000),
    ]
    assert (found.intake.rows_read, found.intake.rows_filtered) == (3, 1)


@pytest.mark.parametrize(
    "text",
    [
        "age,cases\n0-49,3\n50+,4\nAll ages,7\n",
        "age,cases\n999,7\n0,3\n50,4\n",
        "sex,age,cases\nM,0+,3\nF,0+,4\nBoth,0+,7\nTotal,,7\n",
        "measure,age,cases\nnew,0-49,3\nnew,50+,4\nTotal,,7\n",
        "age,cases,population\n0-49,3,100\n50+,4,200\n,7,300\n",
    ],
)
def test_totals_are_never_counted_twice(read, text):
    found = read(text)
    assert (found.values("cases"), found.warnings) == ([3, 4], "")
    assert found.intake.rows_totals == found.intake.rows_read - 2


def test_what_only_looks_like_a_total_stays(read):
    assert read("sex,age,cases\nBoth,0-49,3\nBoth,50+,4\n").values("cases") == [3, 4]
    assert read("age,cases\n0-49,1\n50+,1\n,2\n").values("age") == ["0-49", "50+", "unknown"]
    assert read("cohort,age,deaths,person_years\nall,0+,5,9\nall,,1,2\nhd,0+,1,1\n", "exposure").intake.rows_totals == 0


def test_a_total_that_does_not_add_up_is_warned_of(read):
    assert "line 4: this total is not the sum" in read("age,cases\n0-49,3\n50+,4\nTotal,9\n").warnings


@pytest.mark.parametrize("column", ["year", "measure", "sex"])
def test_groups_may_have_bands_of_their_own(read, column):
    assert len(read(f"{column},age,cases\n2000,0-14,1\n2000,15+,2\n2001,0-19,5\n2001,20+,9\n").rows) == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "Age,Cases\n0-49,3\n50+,many\n",
            'raw/t.csv, line 3, Cases: "many" is not a number. Fix the cell, or recode it under'
            " inputs.counts.values.cases.",
        ),
        ("age,cases\n0+,-1\n", 'line 2, cases: "-1" is negative'),
        ("age,cases\n0+,1,234\n", "line 2: the row has 3 cells, where the header has 2"),
        ("age;cases\n0+;1.234\n", 'line 2, cases: "1.234" could have a decimal mark'),
        ("age,case\n0+,1\n", "columns: {cases: case}"),
        ("age,cases,Cases,cases\n0+,1,1,1\n", 'columns 2 and 4 are both called "cases"'),
        ('age,cases\n"0-49,3\n50+,4\n', "line 2: a quotation mark opens here"),
        ("age,cases\n0-49,3\n40+,4\n", "line 3, age: the band 40+ overlaps 0-49"),
        ("age,cases,population\n0+,3,9\n0+,3,9\n", "line 3 has the same"),
        ("age,cases\n0,3\n999,4\n", "line 3, age: 999 is not the total"),
        ("age,cases\n", "has a header but no rows"),
        ("", "raw/t.csv is empty"),
        (CLEAN.encode() + "Genève,0+,1,1\nB".encode() + b"\xe2le,0+,1,1\n", "line 5: this is not utf-8 text"),
    ],
)
def test_a_refusal_names_the_place(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content)


TIMES = "time,event,entry,centre\n1,1,0,a\n2,0,1,a\n-1,1,0,a\n3,=2,0,a\n2,1,2,a\n,1,0,a\n5,1,0,b\n"


def test_too_many_rejected_rows_stop_the_run(read):
    with pytest.raises(InputError, match=r"4 of the 7 rows .* raise max_rejected"):
        read(TIMES, "survival_times", max_rejected=0.5)


def test_every_row_is_accounted_for(project):
    study = {"max_rejected": 0.7, "inputs": {"survival_times": {"where": {"centre": "a"}}}, "survival": {}}
    built = project.build(study, survival_times=TIMES)
    quality = built.one("data_quality")
    assert [quality[f"rows_{fate}"] for fate in ("read", "used", "rejected", "filtered", "totals")] == [7, 2, 4, 1, 0]
    assert built.one("survival_summary")["patients"] == 2
    assert next(project.paths.intermediate.rglob("rejected.csv")).read_text().splitlines()[1:] == [
        "raw/survival_times.csv,4,time,'-1,is negative",
        "raw/survival_times.csv,5,event,'=2,is not 1 or 0",
        "raw/survival_times.csv,6,entry,2,is not before the end of follow-up",
        "raw/survival_times.csv,7,time,,has no value",
    ]


def test_a_large_file_is_text_to_its_last_row(read):
    found = read(
        "time,event,code\n" + "12345.678901234,1,007\n" * 50_000 + "1,0,7\n2,0,A1\nx,1,7\n", "survival_times", 0.01
    )
    assert found.values("code", "source_line")[-3:] == [("007", 50_001), ("7", 50_002), ("A1", 50_003)]
    assert found.intake.rows_rejected == 1
