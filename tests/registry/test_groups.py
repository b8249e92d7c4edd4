"""Primary diseases and causes of death in the ERA's groups."""

import pytest

from renalflow import sql
from renalflow.registry import diabetes
from renalflow.registry.era_codes import group_in, recognise
from tests.harness import Project, slow

# From edta2_to_edta in renalreg/registry-codes: by old code, the codes of 2012 of every group but miscellaneous.
OF_2012 = {
    "0": "3540 3555 3564 3572 3643 3691 3708 3712 3720",
    "10": "1003 1019 1026 1035 1088 1090 1116 1137 1159 1365 3604 3615 3749",
    "11": "1061 1280 1308",
    "12": "1128 1144 1163",
    "13": "1233",
    "14": "1185 1192 1205 1214",
    "15": "1222",
    "16": "1251",
    "17": "1267 1312 1320 3754 3765 3777",
    "19": "1042 1057 1100 1171 1246 1331 1349 1354 1377",
    "23": "1752 1768 1775 1781 1799 1809 1813 1821 3670 3689",
    "24": "1602 1618",
    "25": "1832 1866 3810",
    "41": "2718 2725 2739",
    "70": "1383 2392 2424 2453 2469 3847",
    "71": "2371 2385",
    "72": "2359 2363",
}
HEADER = "patient_id,birth_date,first_service_date,death_date,primary_disease,death_cause"
PERIOD = {"first_year": 2020, "last_year": 2021}


def groups(column, labels):
    found = recognise(column, labels)
    return [found[label][0] if label in found else None for label in labels]


def patients(*rows):
    """Each row is a disease, a cause of death and a number of such patients. They start in 2020, and die in 2021."""
    lines = [
        f"{at}-{n},1950-01-01,2020-03-01,{'' if cause is None else '2021-06-01'},{disease},{cause or ''}"
        for at, (disease, cause, number) in enumerate(rows)
        for n in range(number)
    ]
    return "\n".join([HEADER, *lines])


def by_group(built, table, year=None):
    group, count = ("cause_group", "deaths") if table == "deaths_by_group" else ("disease_group", "patients")
    return {row[group]: row[count] for row in built.rows(table, year=year)}


def test_a_code_of_2012_is_in_the_group_of_its_old_code():
    old = recognise("primary_disease", OF_2012)
    expected = {code: old[own][0] for own, codes in OF_2012.items() for code in codes.split()}
    found = recognise("primary_disease", [str(number) for number in range(1000, 4000)])
    assert {code: group for code, (group, _) in found.items() if group != "miscellaneous"} == expected
    assert len(found) + 4 == 284  # the length of the list, of which four are diabetes


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (
            "primary_disease",
            {"00": "uncertain", "12.0": "glomerulonephritis", "024": "pyelonephritis", "41": "polycystic_kidneys"}
            | {"42": "miscellaneous", "72": "hypertension", "79": "renal_vascular_disease", "199": "unknown"}
            | {"18": None, "prd2718": "polycystic_kidneys", "2719": None},
        ),
        (
            "primary_disease",
            {"n03.2": "glomerulonephritis", "Q612": "polycystic_kidneys", "Q61.1": "miscellaneous", "J45": None}
            | {"I12.0": "hypertension", "N18.5": "uncertain", "N26.X": "uncertain", "M32.1†": "miscellaneous"},
        ),
        (
            "primary_disease",
            {"Other": "miscellaneous", "Renal vascular disease": "renal_vascular_disease", "N/A": "unknown"}
            | {"Unknown aetiology": "uncertain", "no hypertension": None, "not I12": None},
        ),
        ("primary_disease", dict.fromkeys(map(str, range(13)))),  # a registry's own numbers
        ("primary_disease", dict.fromkeys(["2509", "4039", "5829", "7531", "1890"])),  # ICD-9
        (
            "death_cause",
            {"0": "uncertain", "11.0": "myocardial_infarction", "015": "cardiac_arrest", "18": "heart_failure"}
            | {"22": "cerebrovascular", "100": "infection", "51": "suicide_or_refusal", "54": "withdrawal"}
            | {"64": "cachexia", "67": "malignancy", "82": "miscellaneous", "65": None},
        ),
        (
            "death_cause",
            {"I21.9": "myocardial_infarction", "i500": "heart_failure", "I469": "cardiac_arrest", "A41.9": "infection"}
            | {"I64": "cerebrovascular", "C97": "malignancy", "X70": "suicide_or_refusal", "R99": "uncertain"}
            | {"I71.3": "miscellaneous", "U07.1": "infection", "Z99": None, "cardiac": "cardiac_unspecified"},
        ),
        ("death_cause", dict.fromkeys(map(str, range(13)))),
    ],
)
def test_codes_and_words(column, expected):
    assert dict(zip(expected, groups(column, list(expected)), strict=True)) == expected


def test_no_usual_group_has_a_label_that_is_diabetes():
    labels = ["80", "81", "72", "2316", "2344", "2718", "E11.2", "N08.3", "diabetes"]
    assert groups("primary_disease", diabetes.judge(labels).taken) == [None] * 7


def test_the_narrowest_of_a_studys_entries_holds():
    own = {"heart": ["I00-I52", "11-18", "Non-cardiac chest"], "valves": ["i35", "I34.0"]}
    labels = ["I52.1", "I35.0", "I341", "I340", "I53", "012", "19", "non cardiac chest"]
    expected = ["heart", "valves", "heart", "valves", None, "heart", None, "heart"]
    assert [group_in(own, label) for label in labels] == expected


@slow
def test_the_tables_the_stratum_and_the_warnings(project):
    rows = [("80", "11", 3), ("E11.2", "I21.0", 1), ("12", "cardiac", 2), ("0", "0", 1), ("", "", 4), ("72", None, 5)]
    rows += [("as for Mrs Smith", "fell on Mrs Smith", 2), ("LN", "RTA", 6)]
    own = {"disease_groups": {"lupus": ["ln", "SLE"]}, "cause_groups": {"miscellaneous": "RTA"}}
    study = {"period": PERIOD, "registry": own, "counts": {"by": ["disease_group", "diabetes"]}}
    built = project.build(
        study | {"survival": {"by": ["disease_group"], "distributions": []}}, patients=patients(*rows)
    )
    diseases = {"diabetes": 4, "glomerulonephritis": 2, "uncertain": 1, "unknown": 4, "hypertension": 5}
    diseases |= {"unrecognised": 2, "lupus": 6}
    assert by_group(built, "incidence_by_disease", 2020) == diseases | {None: 24}
    causes = {"myocardial_infarction": 4, "cardiac_unspecified": 2, "uncertain": 1, "unknown": 4, "unrecognised": 2}
    assert by_group(built, "deaths_by_group") == causes | {"miscellaneous": 6, None: 19}
    new = built.rows("counts", measure="incidence")
    assert {row["disease_group"]: row["cases"] for row in new} == diseases
    assert [row["disease_group"] for row in new if row["diabetes"] == "yes"] == ["diabetes"]
    assert built.one("survival_summary", cohort="all_esrd", disease_group="lupus")["events"] == 6
    assert "Smith" not in built.warnings
    for words in ("primary_disease: for 2 patients", "death_cause: for 2 patients", 'has "SLE", which no'):
        assert words in built.warnings
    checked = project.command("check", "study").stdout
    assert 'primary_disease in no group (registry.disease_groups): "as for Mrs Smith" (2)\n' in checked


@slow
def test_who_is_counted(project):
    built = project.build(
        {"period": PERIOD, "registry": {"era_groups": True}},
        patients="""
            patient_id,birth_date,first_service_date,entry_date,last_seen_date,death_date,primary_disease,death_cause
            early,1950-01-01,2020-03-01,,,2020-03-01,other,aids
            moved,1950-01-01,2020-03-01,2020-09-01,,2021-03-01,other,malignancy
            gone,1950-01-01,2020-03-01,,2020-09-01,2021-03-01,other,cachexia
            better,1950-01-01,2020-03-01,,,2021-03-01,other,suicide
            before,1950-01-01,2018-03-01,,,2019-03-01,other,stroke
            twice,1950-01-01,2021-03-01,,,2021-04-01,other,other
            twice,1950-01-01,2021-03-01,,,2021-04-01,I12,sepsis
        """,
        treatments="patient_id,start_date,modality\nbetter,2020-03-01,hd\nbetter,2020-08-01,recovered",
    )
    assert by_group(built, "incidence_by_disease", 2020) == {"miscellaneous": 3, None: 3}
    assert by_group(built, "incidence_by_disease", 2021) == {"hypertension": 1, None: 1}
    assert by_group(built, "deaths_by_group") == {"infection": 2, "malignancy": 1, None: 3}


@slow
@pytest.mark.parametrize(
    ("preset", "header", "codes"),
    [
        ("era", HEADER, "11 16 52 51 82 0 777 80 0"),
        ("usrds", "USRDS_ID,BORN,FIRST_SE,DIED,DISGRPC,CDEATH", "23 32 92 18 91 99 107 1 7"),
    ],
    ids=["era", "usrds"],
)
def test_a_preset_gives_the_finer_groups_and_changes_no_other_row(tmp_path, preset, header, codes):
    *causes, diabetic, uncertain = codes.split()
    rows = [(diabetic, cause, 1) for cause in causes] + [(uncertain, "", 2), ("", None, 1)]
    study = {"preset": preset, "period": PERIOD, "death_rates": {"by": ["year"], "model": "none"}}
    off, on = (
        Project(tmp_path / str(asked)).build(
            study | {"registry": {"era_groups": asked}}, patients=patients(*rows).replace(HEADER, header)
        )
        for asked in (False, True)
    )
    once = dict.fromkeys(("myocardial_infarction", "heart_failure", "miscellaneous", "uncertain", "unrecognised"), 1)
    assert by_group(on, "deaths_by_group") == once | {"suicide_or_refusal": 2, "unknown": 2, None: 9}
    assert by_group(on, "incidence_by_disease", 2020) == {"diabetes": 7, "uncertain": 2, "unknown": 1, None: 10}
    assert on.one("exposure", cohort="all_esrd", year=2021)["deaths"] == 8  # the accident is censored
    assert on.one("deaths_by_cause", cohort="all_esrd", death_cause="cardiac")["deaths"] == 2
    assert on.results.keys() - off.results.keys() == {"incidence_by_disease", "deaths_by_group"}
    assert [name for name in off.results if off.results[name] != on.results[name]] == ["warnings"]


@slow
@pytest.mark.parametrize("own", [{"diabetes": "X"}, {"miscellaneous": "DM2"}])
def test_a_group_may_not_disagree_with_the_stratum_diabetes(project, own):
    study = {"period": PERIOD, "registry": {"disease_groups": own}}
    assert "registry.diabetes" in project.refusal(study, patients=patients(("X", None, 1), ("DM2", None, 1)))


@slow
def test_no_published_figure_gives_back_a_small_group(tmp_path):
    rows = [("diabetes", None, 60), ("I12", "stroke", 3), ("strange", None, 20)]
    project = Project(tmp_path, publishing={"write_report"})
    built = project.build({"period": PERIOD, "registry": {"era_groups": True}}, patients=patients(*rows))
    with sql.connect() as connection:
        connection.execute(f"ATTACH {sql.text(next(built.paths.intermediate.rglob('*.duckdb')))} AS copy (READ_ONLY)")

        def values(query):
            return [value for (value,) in connection.execute(query).fetchall()]

        assert set(values("SELECT patients FROM copy.incidence_by_disease")) == {83, 60}
        assert values("SELECT deaths FROM copy.deaths_by_group") == []
        for table, count in (("counts", "cases"), ("patient_summary", "patients")):
            both = f"SELECT {count} FROM copy.{table} WHERE year = 2021 AND measure = 'period_prevalence'"
            assert values(both) == []
        assert "for * patients" in " ".join(values("SELECT message FROM copy.warnings"))
