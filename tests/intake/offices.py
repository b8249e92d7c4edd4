"""Invented files in the layouts of statistics offices' downloads. All hold the same people and death rates."""

import csv
import io
import math
from dataclasses import dataclass, field

import xlsxwriter

AREAS, YEARS, SEXES = ("Northland", "Southland"), (2019, 2020, 2021), ("male", "female")
STARTS = (0, 5, 10, 15)
"""Of the five-year bands; the last is open."""
RATES = {"male": 0.016, "female": 0.0125, "total": 0.014}
LIFE_AGES = (0, 1, 5, 10, 15)


def people(area, year, sex, first=0, last=15):
    """At ages `first` to `last`, where 15 stands for 15 and over. Whole thousands, which grow by 2,000 a year."""
    if sex == "total":
        return sum(people(area, year, each, first, last) for each in SEXES)
    base = 50 + 20 * AREAS.index(area) + 7 * SEXES.index(sex) + 2 * (year - 2020)
    return sum(1000 * (base + age * age % 11) for age in range(first, last + 1))


def bands(closed="{}-{}", last="{}+"):
    return [(closed.format(n, n + 4), n, n + 4) for n in STARTS[:-1]] + [(last.format(15), 15, 15)]


def singles(single="{}", last="{}+"):
    return [(single.format(n), n, n) for n in range(15)] + [(last.format(15), 15, 15)]


def life(sex, age, area="Northland"):
    """mx, qx and ex in an abridged table whose death rate is the same at all ages."""
    rate = RATES[sex] * (1 + AREAS.index(area))
    width = {0: 1, 1: 4, 15: math.inf}.get(age, 5)
    return rate, round(1 - math.exp(-rate * width), 6), round(1 / rate, 2)


def text(rows, delimiter=",", encoding="utf-8"):
    written = io.StringIO()
    csv.writer(written, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return written.getvalue().encode(encoding)


def workbook(**sheets):
    written = io.BytesIO()
    with xlsxwriter.Workbook(written) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for line, row in enumerate(rows):
                sheet.write_row(line, 0, row)
    return written.getvalue()


def cells(ages, sexes=(*SEXES, "total"), areas=AREAS):
    return [(area, year, sex, *age) for area in areas for year in YEARS for sex in sexes for age in ages]


@dataclass
class Invented:
    """`where` chooses Northland. Its mid-2020 figures are those written for 2020, plus `shift` years' growth."""

    download: str
    name: str
    content: bytes
    where: dict = field(default_factory=dict)
    shift: float = 0


_LETTER = {"male": "M", "female": "F", "total": "T"}
_GEO = {"Northland": "XA", "Southland": "XB"}
_EUROSTAT_SINGLES = [("TOTAL", 0, 15), ("Y_LT1", 0, 0), *singles("Y{}")[1:-1], ("Y_OPEN", 15, 15)]
_EUROSTAT_BANDS = [("TOTAL", 0, 15), ("Y_LT5", 0, 4), *bands("Y{}-{}", "Y_GE{}")[1:], ("Y_GE10", 10, 15)]


def eurostat_tsv(ages, old=False):
    years = YEARS[::-1] if old else YEARS
    rows = [["unit,age,sex,geo\\time" if old else "freq,unit,age,sex,geo\\TIME_PERIOD", *(f"{y} " for y in years)]]
    for area, _, sex, code, *span in (cell for cell in cells(ages) if cell[1] == 2020):
        figures = [f"{people(area, year, sex, *span)} {'bep' if year == 2021 else ''}" for year in years]
        rows.append([f"{'' if old else 'A,'}NR,{code},{_LETTER[sex]},{_GEO[area]}", *figures])
    return Invented("Eurostat population (TSV)", "estat_demo_pjan.tsv", text(rows, "\t"), {"geo": "XA"}, 0.5)


def eurostat_csv(labelled=False):
    rows = [["DATAFLOW", "LAST UPDATE", "freq", "unit", "age", "sex", "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"]]
    words = [("Total", 0, 15), ("Less than 5 years", 0, 4), *bands("From {} to {} years")[1:-1]]
    for area, year, sex, age, *span in cells(
        [*words, ("Open-ended age class", 15, 15)] if labelled else _EUROSTAT_SINGLES
    ):
        labels = (
            ["Annual", "Number", age, sex.title(), area] if labelled else ["A", "NR", age, _LETTER[sex], _GEO[area]]
        )
        flag = "p" if year == 2021 and span[0] else ""
        rows.append(["ESTAT:DEMO_PJAN(1.0)", "01/02/22", *labels, year, people(area, year, sex, *span), flag])
    where = {"geo": "Northland" if labelled else "XA"}
    return Invented("Eurostat population (SDMX-CSV)", "linear.csv", text(rows), where, 0.5)


def ons_by_year():
    rows = [["Invented mid-year estimates"], ["ladcode23", "laname23", "country", "sex", "age"]]
    rows[1] += [f"population_{year}" for year in YEARS]
    for area, _, sex, age, *span in (cell for cell in cells(singles(last="{}"), SEXES) if cell[1] == 2020):
        rows.append([_GEO[area], area, "E", sex[0], age, *(people(area, year, sex, *span) for year in YEARS)])
    return Invented(
        "ONS mid-year estimates (a column for each year)", "myeb.csv", text(rows), {"laname23": "Northland"}
    )


def ons_by_age():
    """Its ages run to 90, of which those over 15 have nobody."""
    sheets = {"Contents": [["Invented estimates"]]}
    for title, sex in (("Persons", "total"), ("Females", "female"), ("Males", "male")):
        rows = [[f"MYE2: {title} by single year of age, mid-2020"], ["This worksheet contains one table."]]
        rows.append(["Code", "Name", "Geography", "All ages", *map(str, range(90)), "90+"])
        for area in AREAS:
            figures = [people(area, 2020, sex, n, n) for n in range(16)]
            rows.append([_GEO[area], area, "Region", sum(figures), *figures, *[0] * 75])
        sheets[f"MYE2 - {title}"] = rows
    return Invented(
        "ONS mid-year estimates (a column for each age)", "mye.xlsx", workbook(**sheets), {"Name": "Northland"}
    )


def mortality_database(title, download, shift):
    lines = [f"Northland, {title}\tLast modified: 01 Jan 2022;  Methods Protocol: v6 (2017)", ""]
    lines.append(f"{'Year':>6}{'Age':>13}{'Female':>19}{'Male':>16}{'Total':>16}")
    for area, year, _, age, *span in cells(singles(), ["total"], AREAS[:1]):
        figures = "".join(f"{people(area, year, sex, *span):16.2f}" for sex in ("female", "male", "total"))
        lines.append(f"{year:>6}{age:>13}   {figures}")
    return Invented(f"Human Mortality Database {download}", "hmd.txt", "\n".join(lines).encode(), shift=shift)


_WPP = ["Index", "Variant", "Region, subregion, country or area *", "Notes", "Location code", "Type", "Year"]


def wpp_workbook(sex):
    caption = f"{sex.title()} population by five-year age group (thousands)"
    rows = [[""] * 4 + ["Invented prospects"], [], [""] * 7 + [caption], [*_WPP, *(band for band, *_ in bands())]]
    rows.append([1, "Estimates", "Islands", "", 800, "Label/Separator", "", *["..."] * 4])
    for area, year, *_ in cells([()], [sex]):
        figures = [people(area, year, sex, *span) / 1000 for _, *span in bands()]
        rows.append([len(rows), "Estimates", area, "", 901 + AREAS.index(area), "Country/Area", year, *figures])
    content = workbook(**{"Estimates": rows, "Medium variant": rows[:6], "NOTES": [["Notes"]]})
    return Invented(
        "UN World Population Prospects population (workbook)", "wpp.xlsx", content, {"Location code": "901"}
    )


def wpp_csv(name, download, shift):
    header = "SortOrder LocID Notes ISO3_code Location VarID Variant Time MidPeriod AgeGrp AgeGrpStart AgeGrpSpan"
    rows = [[*header.split(), "PopMale", "PopFemale", "PopTotal"]]
    for area, year, _, age, *span in cells(bands(), ["total"]):
        figures = [f"{people(area, year, sex, *span) / 1000:.3f}" for sex in (*SEXES, "total")]
        rows.append(
            [1, 901 + AREAS.index(area), "", _GEO[area], area, 2, "Medium", year, year + 0.5, age, span[0], 5, *figures]
        )
    return Invented(
        f"UN World Population Prospects {download} (CSV)", name, text(rows), {"Location": "Northland"}, shift
    )


def burden_population():
    header = (
        "location_id location_name sex_id sex_name age_group_id age_group_name year_id measure_name val upper lower"
    )
    rows = [header.split()]
    for area, year, sex, age, *span in cells([("All Ages", 0, 15), *bands("{} to {}", "{} plus")]):
        n = people(area, year, sex, *span)
        rows.append(
            [
                AREAS.index(area),
                area,
                len(sex),
                sex.replace("total", "both"),
                span[0],
                age,
                year,
                "Population",
                n,
                n + 9,
                n - 9,
            ]
        )
    return Invented("Global Burden of Disease population", "gbd.csv", text(rows), {"location_name": "Northland"})


def canada(scale="units"):
    rows = [
        [
            "REF_DATE",
            "GEO",
            "DGUID",
            "Gender",
            "Age group",
            "UOM",
            "UOM_ID",
            "SCALAR_FACTOR",
            "SCALAR_ID",
            "VECTOR",
            "COORDINATE",
            "VALUE",
            "STATUS",
        ]
    ]
    genders = {"male": "Men+", "female": "Women+", "total": "Total - gender"}
    ages = [("All ages", 0, 15), *singles("{} years", "{} years and over"), *bands("{} to {} years")[:-1]]
    for area, year, sex, age, *span in cells([*ages, ("10 years and over", 10, 15), ("Median age", 0, 0)]):
        unit, n = ("Years", 8.5) if age == "Median age" else ("Persons", people(area, year, sex, *span))
        n = n / 1000 if scale == "thousands" else n
        series = f"v{AREAS.index(area)}{len(sex)}{span[0]}{span[1]}"
        rows.append([year, area, _GEO[area], genders[sex], age, unit, 249, scale, 0, series, "1.1.1", n, ""])
    return Invented(
        "Statistics Canada population estimates", "17100005.csv", text(rows, encoding="utf-8-sig"), {"GEO": "Northland"}
    )


def canada_displayed():
    columns = [(area, sex, year) for area in AREAS for sex in SEXES for year in YEARS]
    rows = [["Invented estimates on July 1, by age and gender 1 2"], ["Table: 17-10-0000-01"], []]
    rows.append(["Geography", *(area if (sex, year) == ("male", 2019) else "" for area, sex, year in columns)])
    rows.append(
        ["Gender 4", *({"male": "Men+", "female": "Women+"}[sex] if year == 2019 else "" for _, sex, year in columns)]
    )
    rows += [["Age group 3 5", *(year for *_, year in columns)], ["", "Persons"]]
    for age, *span in (("All ages", 0, 15), *bands("{} to {} years", "{} years and over")):
        rows.append([age, *(f"{people(area, year, sex, *span):,}" for area, sex, year in columns)])
    rows += [["Median age", *[8.5] * len(columns)], [], ["Footnotes:"], [1, "Estimates, of course"], [2, "Invented"]]
    return Invented(
        "Statistics Canada population estimates (as displayed)", "17100005.csv", text(rows), {"heading": "Northland"}
    )


def abs_series():
    series = [(sex, *age) for sex in (*SEXES, "total") for age in singles(last="{} and over")]

    def sheet(own):
        names = [
            f"Estimated Resident Population ;  {sex.replace('total', 'persons').title()} ;  {age} ;"
            for sex, age, *_ in own
        ]
        about = {
            "Unit": "Persons",
            "Series Type": "Original",
            "Collection Month": 6,
            "No. Obs": 3,
            "Series ID": "A2158920X",
        }
        rows = [["", *names], *([key, *[value] * len(own)] for key, value in about.items())]
        return rows + [[f"{y}-06-01", *(people("Northland", y, sex, *span) for sex, _, *span in own)] for y in YEARS]

    content = workbook(Index=[["Time Series Workbook"]], Data1=sheet(series[:40]), Data2=sheet(series[40:]))
    return Invented("ABS estimated resident population (time series)", "3101059.xlsx", content)


def abs_explorer():
    rows = [
        [
            "DATAFLOW",
            "MEASURE",
            "SEX",
            "AGE",
            "REGION",
            "FREQ",
            "TIME_PERIOD",
            "OBS_VALUE",
            "UNIT_MEASURE",
            "OBS_STATUS",
        ]
    ]
    ages = [("TOT", 0, 15), ("A04", 0, 4), ("A59", 5, 9), ("A10", 10, 14), *singles(last="{}")]
    for area, year, sex, age, *span in cells(ages):
        for quarter, more in (("Q1", -50), ("Q2", 0)):
            labels = [1 + list(_LETTER).index(sex), age, 1 + AREAS.index(area), "Q", f"{year}-{quarter}"]
            rows.append(["ABS:ERP_Q(1.0.0)", 1, *labels, people(area, year, sex, *span) + more, "PSNS", ""])
    return Invented("ABS estimated resident population (Data Explorer CSV)", "erp.csv", text(rows), {"REGION": "1"})


_GERMAN = {"male": "männlich", "female": "weiblich", "total": "Insgesamt"}
_GERMAN_AGES = [("unter 1 Jahr", 0, 0), *singles("{}-Jährige", "{} Jahre und mehr")[1:], ("Insgesamt", 0, 15)]


def genesis(flagged=False):
    """By area, under a header of days and sexes. Newer files write a day once, and a flag after each figure."""
    columns = [(year, sex) for year in YEARS for sex in _GERMAN]
    days = [f"31.12.{year}" if sex == "male" or not flagged else "" for year, sex in columns]

    def spaced(items, flag=""):
        return [cell for item in items for cell in ([item, flag] if flagged else [item])]

    rows = [["GENESIS-Tabelle: 12411-0013"], ["Erfundene Bevölkerung: Länder, Stichtag", "", ""]]
    rows += [["", "", *spaced(days)], ["", "", *spaced(_GERMAN[sex] for _, sex in columns)]]
    for area in AREAS:
        rows += [
            [area, age, *spaced((people(area, *column, *span) for column in columns), "e")]
            for age, *span in _GERMAN_AGES
        ]
    rows += [
        ["__________"],
        ["Bis 1989: Früher; anders.\n\nAb 2011: Zensus."],
        ["© Erfunden, 2022"],
        ["Stand: 01.02.2022"],
    ]
    return Invented(
        "Destatis GENESIS population (CSV)", "12411.csv", text(rows, ";", "cp1252"), {"column 1": "Northland"}, -0.5
    )


def genesis_by_area():
    rows = [["Tabelle: 12411-0012"], ["", "", "", *AREAS]]
    for _, year, sex, age, *span in cells(_GERMAN_AGES, areas=AREAS[:1]):
        rows.append([f"31.12.{year}", _GERMAN[sex], age, *(people(area, year, sex, *span) for area in AREAS)])
    return Invented("Destatis GENESIS population (CSV)", "12411.csv", text(rows, ";"), {"heading": "Northland"}, -0.5)


def genesis_flat(english):
    if english:
        first, parts = "statistics_code statistics_label time_code time_label time", "variable_{} variable_attribute_{}"
        figure, label = ["value", "value_unit", "value_variable_code"], "1_variable_attribute_label"
    else:
        first, parts = "Statistik_Code Statistik_Label Zeit_Code Zeit_Label Zeit", "Merkmal_{} Auspraegung_{}"
        figure, label = ["BEVSTD__Bevoelkerungsstand__Anzahl"], "1_Auspraegung_Label"
    ends = ("code", "label") if english else ("Code", "Label")
    rows = [
        [
            *first.split(),
            *(f"{n}_{part.format(end)}" for n in (1, 2, 3) for part in parts.split() for end in ends),
            *figure,
        ]
    ]
    for area, year, sex, age, *span in cells(_GERMAN_AGES):
        row = [12411, "Fortschreibung", "STAG", "Stichtag", f"{year}-12-31" if english else f"31.12.{year}"]
        row += ["DLAND", "Länder", _GEO[area], area, "GES", "Geschlecht", f"GES{_LETTER[sex]}", _GERMAN[sex]]
        row += ["ALT013", "Altersjahre", f"ALT{span[0]:03}", age, people(area, year, sex, *span), "Anzahl", "BEVSTD"]
        rows.append(row[: len(rows[0])])
    return Invented("Destatis GENESIS population (flat CSV)", "flat.csv", text(rows, ";"), {label: "Northland"}, -0.5)


_JAPANESE = {"total": "男女計", "male": "男", "female": "女"}
_JAPANESE_AGES = [("総数", 0, 15), *bands("{}\uff5e{}歳", "{}歳以上"), ("\uff08再掲\uff0915歳未満", 0, 14)]
_TIME = "時間軸\uff08年月日現在\uff09"


def e_stat_wide():
    rows = [["", "", "", "/人口", *["総人口"] * 4, *["日本人人口"] * 4]]
    rows.append(
        [
            "全国・都道府県",
            _TIME,
            "年齢5歳階級",
            "/男女別",
            *[*(f"{sex}【千人】" for sex in _JAPANESE.values()), "人口性比"] * 2,
        ]
    )
    for area, year, _, age, *span in cells(_JAPANESE_AGES, ["total"]):
        figures = [people(area, year, sex, *span) // 1000 for sex in _JAPANESE]
        rows.append(
            [
                area,
                f"{year}年10月1日現在",
                age,
                "",
                *(f"{n:,}" for n in figures),
                "***",
                *(n - 1 for n in figures),
                95.5,
            ]
        )
    content = text(rows, encoding="cp932")
    return Invented("e-Stat population (a column for each sex)", "FEH.csv", content, {"全国・都道府県": "Northland"})


def e_stat_long():
    rows = [
        ["tab_code", "表章項目", "cat01_code", "男女別", "cat02_code", "人口", "cat03_code", "年齢5歳階級", "area_code"]
    ]
    rows[0] += ["全国・都道府県", "time_code", _TIME, "unit", "value", "annotation"]
    for area, year, sex, age, *span in cells(_JAPANESE_AGES):
        for fewer, who in enumerate(("総人口", "日本人人口")):
            row = ["001", "人口", len(sex), _JAPANESE[sex], fewer, who, span[0], age, _GEO[area], area, year]
            rows.append([*row, f"{year}年10月1日現在", "千人", people(area, year, sex, *span) // 1000 - fewer, ""])
    return Invented("e-Stat population (a row for each figure)", "FEH.csv", text(rows), {"全国・都道府県": "Northland"})


POPULATIONS = {
    "eurostat single years": lambda: eurostat_tsv(_EUROSTAT_SINGLES),
    "eurostat bands, older": lambda: eurostat_tsv(_EUROSTAT_BANDS, old=True),
    "eurostat csv": eurostat_csv,
    "eurostat csv with labels": lambda: eurostat_csv(labelled=True),
    "ons by year": ons_by_year,
    "ons by age": ons_by_age,
    "hmd": lambda: mortality_database("Population size (1-year)", "population", 0.5),
    "hmd exposure": lambda: mortality_database("Exposure to risk (period 1x1), ", "exposure to risk", 0),
    "wpp workbook": lambda: wpp_workbook("female"),
    "wpp csv": lambda: wpp_csv("WPP_PopulationByAge.csv", "population", 0),
    "wpp january": lambda: wpp_csv("WPP_Population1JanuaryByAge.csv", "population on 1 January", 0.5),
    "gbd": burden_population,
    "canada": canada,
    "canada in thousands": lambda: canada("thousands"),
    "canada as displayed": canada_displayed,
    "genesis with a column for each area": genesis_by_area,
    "abs series": abs_series,
    "abs explorer": abs_explorer,
    "genesis": genesis,
    "genesis with flags": lambda: genesis(flagged=True),
    "genesis flat": lambda: genesis_flat(english=False),
    "genesis flat, newer": lambda: genesis_flat(english=True),
    "e-stat wide": e_stat_wide,
    "e-stat long": e_stat_long,
}


def lives(codes, areas=AREAS):
    """Each area, sex and age's label, with its mx, qx and ex."""
    ages = dict(zip(LIFE_AGES, codes, strict=True))
    return [(area, sex, code, life(sex, age, area)) for area in areas for sex in RATES for age, code in ages.items()]


_EUROSTAT_LIFE = ("Y_LT1", "Y1-4", "Y5-9", "Y10-14", "Y_GE15")
_INDICATORS = ("DEATHRATE", "PROBDEATH", "LIFEXP", "SURVIVORS")
_WHO = (
    "nMx - age-specific death rate between ages x and x+n",
    "nqx - probability of dying between ages x and x+n",
    "ex - expectation of life at age x",
    "lx - number of people left alive at age x",
)
_WHO_AGES = ("&lt;1 year", "1-4 years", "5-9 years", "10-14 years", "15+ years")
_WHO_SEXES = {"total": "Both sexes", "male": "Male", "female": "Female"}


def eurostat_life(as_tsv):
    rows = [["freq,indic_de,sex,age,geo\\TIME_PERIOD", "2019 ", "2020 "]]
    if not as_tsv:
        rows = [["DATAFLOW", "freq", "indic_de", "sex", "age", "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"]]
    for at, indicator in enumerate(_INDICATORS):
        for area, sex, age, figures in lives(_EUROSTAT_LIFE):
            labels, figure = ["A", indicator, _LETTER[sex], age, _GEO[area]], (*figures, 100000)[at]
            rows.append(
                [",".join(labels), ": ", f"{figure} e"]
                if as_tsv
                else ["ESTAT:DEMO_MLIFETABLE(1.0)", *labels, 2020, figure, ""]
            )
    name = f"Eurostat life table ({'TSV' if as_tsv else 'SDMX-CSV'})"
    return Invented(name, "demo_mlifetable.txt", text(rows, "\t" if as_tsv else ","), {"geo": "XA"})


def ons_life():
    """The newer layout, in which each sex has its own column of ages."""
    names = ["age", "mx", "qx", "lx", "dx", "ex"]
    rows = [["Invented life tables"], ["Males", *[""] * 6, "Females"], [*names, "", *names]]
    for age in LIFE_AGES:
        male, female = ([age, *life(sex, age)[:2], 1000, 10, life(sex, age)[2]] for sex in SEXES)
        rows.append([*male, "", *female])
    return Invented(
        "ONS national life tables", "nlt.xlsx", workbook(**{"Notes": [["None"]], "2019-2021": rows, "2018-2020": rows})
    )


def mortality_database_life():
    lines = ["Northland, Life tables (period 5x1), Females\tLast modified: 01 Jan 2022", ""]
    lines.append("".join(f"{name:>10}" for name in ["Year", "Age", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"]))
    for age, label in zip(LIFE_AGES, ("0", "1-4", "5-9", "10-14", "15+"), strict=True):
        mx, qx, ex = life("female", age)
        lines.append("".join(f"{cell:>10}" for cell in (2020, label, mx, qx, 0.5, 1000, 10, 900, 8000, ex)))
    return Invented("Human Mortality Database life table", "fltper_5x1.txt", "\n".join(lines).encode())


def wpp_life(as_workbook):
    if as_workbook:
        measures = ["Central death rate m(x,n)", "Probability of dying q(x,n)", "Expectation of life e(x)"]
        rows = [["Abridged life table, for females, by country"], [*_WPP, "Age (x)", "Age interval (n)", *measures]]
        for area, _, age, figures in (each for each in lives(LIFE_AGES) if each[1] == "female"):
            rows.append([len(rows), "Estimates", area, "", _GEO[area], "Country/Area", 2020, age, 5, *figures])
        name, content = "UN World Population Prospects life table (workbook)", workbook(Estimates=rows)
        return Invented(name, "wpp.xlsx", content, {_WPP[2]: "Northland"})
    rows = [
        [
            "LocID",
            "Location",
            "Variant",
            "Time",
            "SexID",
            "Sex",
            "AgeGrp",
            "AgeGrpStart",
            "AgeGrpSpan",
            "mx",
            "qx",
            "ex",
            "lx",
            "Lx",
        ]
    ]
    rows += [
        [_GEO[a], a, "Medium", 2020, len(s), s.title(), age, age, 5, *f, 1000, 900] for a, s, age, f in lives(LIFE_AGES)
    ]
    return Invented("UN World Population Prospects life table (CSV)", "wpp.csv", text(rows), {"Location": "Northland"})


def who_long():
    rows = [
        [
            "IndicatorCode",
            "Indicator",
            "Location type",
            "Location",
            "Period",
            "Dim1 type",
            "Dim1",
            "Dim2",
            "Dim2ValueCode",
            "FactValueNumeric",
            "Value",
        ]
    ]
    for at, indicator in enumerate(_WHO):
        for area, sex, age, figures in lives(_WHO_AGES):
            figure = (*figures, 100000)[at]
            rows.append(
                [
                    f"LIFE_00{at}",
                    indicator,
                    "Country",
                    area,
                    2020,
                    "Sex",
                    _WHO_SEXES[sex],
                    age,
                    age,
                    figure,
                    round(figure, 1),
                ]
            )
    return Invented("WHO Global Health Observatory life table", "data.csv", text(rows), {"Location": "Northland"})


def who_wide():
    rows = [["", "", *[2020] * 3, *[2015] * 3], ["Indicator", "Age Group", *[*_WHO_SEXES.values()] * 2]]
    for at, indicator in enumerate(_WHO):
        for age, label in zip(LIFE_AGES, _WHO_AGES, strict=True):
            rows.append(
                [indicator, label, *((*life(sex, age, area), 1000)[at] for area in AREAS for sex in _WHO_SEXES)]
            )
    return Invented("WHO Global Health Observatory life table (a column for each year and sex)", "data.csv", text(rows))


def canada_life():
    rows = [["REF_DATE", "GEO", "DGUID", "Age group", "Sex", "Element", "UOM", "VECTOR", "VALUE"]]
    elements = ("Number of survivors at age x (lx)", "Death probability between age x and x+1 (qx)")
    for area, sex, age, figures in lives(("0 years", "1 year", "5 years", "10 years", "15 years and over")):
        for element, figure in zip(
            (*elements, "Life expectancy (in years) at age x (ex)"), (1000, *figures[1:]), strict=True
        ):
            rows.append(
                ["2019/2021", area, _GEO[area], age, _WHO_SEXES[sex], element, "Number", f"v{len(rows)}", figure]
            )
    return Invented("Statistics Canada life table", "13100114.csv", text(rows), {"GEO": "Northland"})


LIFE_TABLES = {
    "eurostat tsv": lambda: eurostat_life(as_tsv=True),
    "eurostat csv": lambda: eurostat_life(as_tsv=False),
    "ons": ons_life,
    "hmd": mortality_database_life,
    "wpp workbook": lambda: wpp_life(as_workbook=True),
    "wpp csv": lambda: wpp_life(as_workbook=False),
    "who": who_long,
    "who by year and sex": who_wide,
    "canada": canada_life,
}


def burden():
    """Northland has 10.5 new cases in each sex and band."""
    header = (
        "measure_id measure_name location_name sex_name age_id age_name cause_name metric_name year val upper lower"
    )
    rows = [header.split()]
    for area, year, sex, age, *span in cells(bands("{}-{} years", "{}+ years"), SEXES):
        for metric, figure in (("Number", 10.5 + AREAS.index(area)), ("Rate", 3.25)):
            rows.append(
                [6, "Incidence", area, sex.title(), span[0], age, "Kidney failure", metric, year, figure, 20, 1]
            )
    return Invented("Global Burden of Disease results", "gbd.csv", text(rows), {"location_name": "Northland"})
