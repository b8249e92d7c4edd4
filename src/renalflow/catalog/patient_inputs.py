"""The input tables of a patient-level registry."""

from dataclasses import replace

from renalflow.catalog.fields import Field, InputTable, RowRule, quantity

MODALITIES = ("hemodialysis", "peritoneal", "other_dialysis", "transplant", "recovered", "lost")

_PATIENT = Field("patient_id", "identifier", "The patient's identifier; it is text, so 007 is not 7")
_SOURCE = Field("source", "label", "Where the row is from; `registry.sources` ranks these", required=False)


def _date(name: str, description: str, required: bool = True) -> Field:
    return Field(name, "date", description, required)


def _label(name: str, description: str) -> Field:
    return Field(name, "label", description, required=False)


def _not_before(later: str, earlier: str) -> RowRule:
    return RowRule(f"{later} < {earlier}", later, f"is before {earlier}")


def _of_patients(name: str, description: str, *fields: Field, rules: tuple[RowRule, ...] = ()) -> InputTable:
    return InputTable(
        name,
        description,
        (_PATIENT, *fields),
        ("patients",),
        confidential=True,
        rules=rules,
        may_be_empty=name != "patients",
        keeps_further=name in ("patients", "transplants"),
    )


TABLES = (
    _of_patients(
        "patients",
        "One row per patient; further rows for a patient are merged.",
        _date("birth_date", "Date of birth"),
        _date("first_service_date", "First dialysis or transplant; other tables may give an earlier one", False),
        _date("death_date", "Date of death", False),
        _label("death_cause", "Cause of death; aids, accident and overdose have rules of their own"),
        _date("last_seen_date", "The last day of follow-up, if it ended early", False),
        _label("sex", "Sex"),
        _label("race", "Race"),
        _label("primary_disease", "The cause of kidney failure; it gives the stratum `diabetes`"),
        _SOURCE,
        rules=(
            RowRule("birth_date > first_service_date", "birth_date", "is after first_service_date"),
            _not_before("death_date", "first_service_date"),
            _not_before("death_date", "birth_date"),
            _not_before("last_seen_date", "first_service_date"),
        ),
    ),
    _of_patients(
        "identifiers",
        "A cross-reference of identifiers that belong to one patient. Chains are followed.",
        Field("same_as", "identifier", "Another identifier of that patient"),
    ),
    _of_patients(
        "treatments",
        "Each change of treatment. A modality lasts until the patient's next row.",
        _date("start_date", "Its first day"),
        Field("modality", "choice", "The treatment, or the end of one", choices=MODALITIES),
        _label("facility", "Where the patient is treated"),
    ),
    _of_patients(
        "transplants",
        "Transplants, from any number of sources.",
        _date("transplant_date", "Date of the transplant"),
        Field(
            "donor", "choice", "The kind of donor", False, choices=("living", "deceased", "unknown"), default="unknown"
        ),
        _date("failure_date", "The day that the graft failed", False),
        _SOURCE,
        rules=(_not_before("failure_date", "transplant_date"),),
    ),
    _of_patients(
        "admissions",
        "Hospital stays. Stays that overlap are one.",
        _date("admission_date", "The first day in hospital"),
        replace(
            _date("discharge_date", "The day of discharge; if blank, the stay counts as one day"), may_be_blank=True
        ),
        rules=(_not_before("discharge_date", "admission_date"),),
    ),
    _of_patients(
        "claims",
        "Paid claims. Rows add up.",
        _date("service_date", "The day of the service"),
        quantity("amount", "{currency}", "The payment; negative for a refund", least=-1e13, most=1e13),
        _label("type", "The kind of claim; `registry.dialysis_claims` says which are for dialysis"),
        _label("specialty", "The provider's specialty"),
    ),
    _of_patients(
        "payers",
        "Who pays for each patient, and when.",
        _date("start_date", "The first day"),
        replace(_date("end_date", "The last day; blank if it goes on"), may_be_blank=True),
        Field("payer", "label", "The payer; `registry.secondary_payers` says under which the claims are incomplete"),
        rules=(_not_before("end_date", "start_date"),),
    ),
    InputTable(
        "price_index",
        "A price index, which brings payments to one year's prices.",
        (Field("year", "year", "Calendar year"), quantity("index", "index", "The price level", least=1e-9)),
        key=("year",),
    ),
)
