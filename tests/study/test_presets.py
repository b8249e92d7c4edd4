import pytest

from renalflow.pipeline.plan import Plan
from renalflow.problems import InputError
from renalflow.study.load import load_study

OWN = """
inputs:
  counts:
    files: cases
    columns: {age: ALDER, cases: ANTALL, population: FOLK}
  standard:
    files: weights
    columns: {age: ALDER, population: FOLK}
    defaults: {rates: {per: 1000, standard: input}, survival: {times: [1]}}
"""


def load(project, study, *files):
    for name in files:
        project.write(f"raw/{name}", "")
    project.set_up(study)
    return load_study(project.paths)


def test_a_preset_of_ones_own_reruns_what_an_edit_touches(project):
    project.write("own.yaml", OWN)
    project.write("raw/cases.csv", "ALDER,ANTALL,NYE,FOLK\n0+,5,2,100\n")
    project.write("raw/weights.tsv", "ALDER\tFOLK\n0+\t1\n")
    built = project.build("preset: own.yaml\nfolder: raw\nrates:\n")
    assert built.one("rates")["rate"] == pytest.approx(50)
    project.edit("own.yaml", "ANTALL", "NYE")
    stale = {task.name for task in Plan(project.paths).stale}
    assert {"read_counts", "standardise_rates"} <= stale
    assert "read_standard" not in stale
    study = load(project, "preset: own.yaml\nfolder: raw\nrates: {per: 10}\n")
    assert (study.rates.per, study.rates.standard, study.survival) == (10, "input", None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("files: cases", "file: cases", 'line 3, inputs.counts.file: there is no such key. Did you mean "files"'),
        ("  counts:", "  count:", "line 2, inputs.count: there is no such input table"),
        ("per: 1000", "per: many", 'line 8, inputs.standard.defaults.rates.per: "many" will not do'),
        ("files: cases", "path: cases.csv", "line 3, inputs.counts.path: this key belongs in the study file"),
        ("files: cases", "codes: {K: {a: 01, b: 1}}", 'line 3, inputs.counts.codes.K: the code "1" has two meanings'),
        ("files: cases", "decimal: !!python/object/apply:os.getcwd []", "line 3, inputs.counts.decimal: this will not"),
    ],
)
def test_a_faulty_preset_is_refused_by_line(project, old, new, message):
    project.write("own.yaml", OWN.replace(old, new))
    with pytest.raises(InputError, match=f"^own.yaml, {message}"):
        load(project, "preset: own.yaml\n")


def test_a_folder_gives_one_of_the_files_that_hold_the_same_rows(project):
    files = ["core/RXHIST.sas7bdat", "core/rxhist60.csv", "core/tx.csv", "core/patients.pdf", "core/payhist.xlsx"]
    files += ["op_clm_2019.csv.gz", "op_det_2019.csv", "op_det_2020.parquet", "cpus4re.csv"]
    own = "{transplants: [], population: {path: mine.csv, preset: none}, treatments: {encoding: cp1252}}"
    study = load(project, f"preset: usrds\nfolder: raw\ninputs: {own}\n", *files)
    assert {table: [source.path for source in sources] for table, sources in study.inputs.items()} == {
        "treatments": ["raw/core/RXHIST.sas7bdat"],
        "payers": ["raw/core/payhist.xlsx"],
        "claims": ["raw/op_clm_2019.csv.gz", "raw/op_det_2020.parquet"],
        "population": ["mine.csv"],
    }
    assert (study.inputs["treatments"][0].encoding, study.inputs["population"][0].columns) == ("cp1252", {})
    assert (study.registry.dialysis_claims, study.registry.sources) == (["dialysis"], [])


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("preset: usrd", 'line 1, preset: there is no preset "usrd". Did you mean "usrds"'),
        ("folder: raw", "line 1, folder: .* Add a preset"),
        ("preset: usrds\nfolder: row", 'line 2, folder: there is no folder "row"'),
        ("preset: usrds\nfolder: config", "line 2, folder: config has no file of the preset's names"),
        ("preset: usrds\ninputs: {transplants: raw}", "line 2, .*raw/tx.csv, raw/tx.dta hold the same rows"),
        ("preset: usrds\ninputs: {claims: raw/op_*}", "line 2, inputs.claims: .* would count twice"),
        ("inputs: {counts: {path: x, preset: usrds}}", "line 1, inputs.counts.preset: this preset has no table counts"),
    ],
)
def test_a_preset_that_cannot_serve_is_refused(project, study, message):
    with pytest.raises(InputError, match=message):
        load(project, study, "tx.csv", "tx.dta", "op_clm_2019.csv", "op_det_2019.csv")
