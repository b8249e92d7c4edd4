import pytest

from renalflow.checking.study import check_study
from renalflow.registry.diabetes import judge, remarks
from tests.harness import Project

DIABETES = """
E11.2|e1122|E10|E08.22|E14.2+ N08.3*|N083|N18.5; E13.29|250.40|249.4|250.0|DKD|DM|DM2|dm_2|T2DM|T1D|NIDDM|IDDM
Type 2 DM|DM nephropathy|Non-insulin-dependent diabetes|Diabetes type 2 (non-insulin dependent)|Diab. neph.
Presumed diabetic nephropathy|Diabetic nephropathy - no histology|Néphropathie diabétique|Diabète|Nefropatía diabética
Diabetische Nephropathie|糖尿病性腎症|Сахарный диабет|당뇨병|Cukrzyca|Kimmelstiel-Wilson|No biopsy, diabetes
"""
OTHERS = """
I12.0|E23.2|N25.1|E15|E85.3|N08.5|N08|253.5|403.91|1250.4|Nephrogenic diabetes insipidus|Diabète insipide|Non-diabetic
nondiabetic CKD|non_diabetic|No diabetes|GN, not diabetic|Hypertension without diabetes|Pre-diabetes|Prediabetes|non-DM
Diabetes: no|Not due to type 2 diabetes|Other than diabetes|Nefropatía no diabética|Nicht-diabetische Nephropathie
Prädiabetes|非糖尿病性腎症|Несахарный диабет|NDKD|ADMA|Admitted|Non-diabetic kidney disease in type 2 diabetes
"""


def values(text):
    return text.strip().replace("\n", "|").split("|")


def test_words_and_codes_that_name_diabetes():
    assert judge(values(DIABETES)).taken == values(DIABETES)
    assert judge(values(OTHERS)).taken == []


@pytest.mark.parametrize(
    ("column", "taken", "doubtful"),
    [
        ("0 10 72 80 81.0 82", "80 81.0", ""),
        ("1 2 3 80 81", "", "80 81"),
        ("1128 2316 2328 2337 2344 3044", "2316 2328 2337 2344", ""),
        ("25040 2504 250 24940 25000A 40391 2535", "25040 2504 250 24940 25000A", ""),
        ("2509 2504 4039 5859", "2509 2504", ""),
        ("2509 2495 2337 1128", "2337", "2509 2495"),  # amyloid and hepatorenal syndrome
        ("100 150 200 250 300", "", "250"),
        ("80 2337 25040 12 4039", "80 2337 25040", ""),
    ],
)
def test_a_bare_number_is_read_by_the_list_that_the_others_fit_and_that_is_said(column, taken, doubtful):
    verdict = judge(column.split())
    assert verdict.taken == taken.split()
    assert [label for labels in verdict.doubtful.values() for label in labels] == doubtful.split()
    said = " ".join(remarks(verdict))
    assert all(part in said for part in (*taken.split(), *doubtful.split(), "registry.diabetes"))


def build(project, diseases, **registry):
    dates = {"birth_date": "1960-01-01", "first_service_date": "2021-01-01"}
    patients = [{"patient_id": at, **dates, "primary_disease": text} for at, text in enumerate(diseases)]
    study = {"period": {"last_year": 2021}, "registry": registry, "counts": {"by": ["diabetes"]}}
    return project.build(study, patients=patients)


def test_free_text_is_in_no_warning_but_check_lists_it(tmp_path):
    project = Project(tmp_path)
    built = build(project, ["DKD", "Diabetes, like her twin Ada Quill", "Lupus (Dr Wren)"])
    assert built.one("counts", measure="incidence", diabetes="yes")["cases"] == 2
    assert "DKD; free text" in built.warnings
    assert not any(word in built.warnings for word in ("Quill", "Wren"))
    assert "Ada Quill" in " ".join(check_study(project.paths, analyses=False).tables["patients"].details)
    assert "Wren" not in build(project, ["Lupus (Dr Wren)"]).warnings


def test_the_study_overrides_and_is_not_warned(tmp_path):
    built = build(Project(tmp_path), ["80", "81", "7"], diabetes=["7"])
    assert built.one("counts", measure="incidence", diabetes="yes")["cases"] == 1
    assert "diabetes" not in built.warnings
