"""The input tables of a patient-level registry."""

from dataclasses import replace

from renalflow.catalog.fields import Field, InputTable, Kind, RowRule, StandIn, quantity

MODALITIES = ("hemodialysis", "peritoneal", "other_dialysis", "transplant", "recovered", "lost")
TRANSPLANTS_BY_DONOR = ("living_donor", "deceased_donor")
EVENTS = ("transfer", "transfer_in", "transfer_out", "graft_failure", "death")
"""What a row of treatments may say in place of a modality."""
THERAPIES = {
    "home_hemodialysis": "hemodialysis",
    "hemodiafiltration": "hemodialysis",
    "apd": "peritoneal",
    "capd": "peritoneal",
}
"""The finer kinds of dialysis, each with its modality."""
END_REASONS = (
    "recovered",
    "death",
    "transfer_out",
    "lost",
    "withdrawal",
    "transplant",
    "modality_change",
    "graft_failure",
)
DONORS = ("living", "deceased", "unknown")
_SAID_OF_TREATMENT = (*MODALITIES, *TRANSPLANTS_BY_DONOR, *EVENTS)
BIRTHS = ("birth_date", "birth_year", "age_at_start")

_PATIENT = Field("patient_id", "identifier", "The patient's identifier; it is text, so 007 is not 7")
_SOURCE = Field("source", "label", "Where the row is from; `registry.sources` ranks these", required=False)


def _date(name: str, description: str, required: bool = True) -> Field:
    return Field(name, "date", description, required)


def _label(name: str, description: str, detailed: bool = False) -> Field:
    return Field(name, "label", description, required=False, detailed=detailed)


def _lenient(name: str, kind: Kind, description: str, choices: tuple[str, ...] = ()) -> Field:
    return Field(name, kind, description, required=False, choices=choices, lenient=True)


def _not_before(later: str, earlier: str) -> RowRule:
    return RowRule(f"{later} < {earlier}", later, f"is before {earlier}")


def _of_patients(
    name: str, description: str, *fields: Field, rules: tuple[RowRule, ...] = (), one_of: tuple[str, ...] = ()
) -> InputTable:
    return InputTable(
        name,
        description,
        (_PATIENT, *fields),
        ("patients",),
        confidential=True,
        one_of=one_of,
        rules=rules,
        may_be_empty=name != "patients",
        keeps_further=name in ("patients", "transplants"),
    )


TABLES = (
    _of_patients(
        "patients",
        "One row per patient; further rows for a patient are merged.",
        replace(_date("birth_date", "Date of birth, or only its year or month: 1955, 1955-03", False), partial=True),
        _lenient("birth_year", "year", "Year of birth, for a row with no birth_date"),
        _lenient("birth_month", "choice", "The month in birth_year", tuple(map(str, range(1, 13)))),
        replace(
            _lenient("age_at_start", "number", "Age at the first service, for a row with no date or year of birth"),
            unit="years",
            least=0,
            most=120,
        ),
        _date("first_service_date", "First dialysis or transplant; other tables may give an earlier one", False),
        _date("entry_date", "The first day on which the registry would have learnt of the patient's death", False),
        _lenient(
            "reported_date", "date", "The day on which the registry learnt of the patient, to correct for late reports"
        ),
        _date("death_date", "Date of death", False),
        _lenient("vital_status", "choice", "Checked against the date of death; 1 is dead", ("alive", "dead")),
        _label("death_cause", "Cause of death; aids, accident and overdose have rules of their own", detailed=True),
        _date("last_seen_date", "The last day of follow-up, if it ended early", False),
        _label("sex", "Sex"),
        _label("race", "Race"),
        _label("primary_disease", "The cause of kidney failure; it gives the stratum `diabetes`", detailed=True),
        _lenient(
            "modality",
            "choice",
            "The first modality, if there is no table treatments",
            (*MODALITIES[:4], *TRANSPLANTS_BY_DONOR),
        ),
        _label("facility", "Where the patient is treated"),
        _lenient("transplant_date", "date", "Date of a transplant, if there is no table transplants"),
        _lenient("donor", "choice", "The kind of donor of that transplant", DONORS),
        _lenient("failure_date", "date", "The day that its graft failed"),
        _SOURCE,
        one_of=BIRTHS,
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
        "Each change or episode of treatment. A modality lasts until its end_date, or the patient's next row.",
        _date("start_date", "Its first day"),
        Field(
            "modality",
            "choice",
            "The treatment, or an event; blank with a facility, it is a transfer",
            choices=_SAID_OF_TREATMENT,
            may_be_blank=True,
        ),
        replace(
            _lenient(
                "therapy",
                "choice",
                "The finer kind of dialysis. Without this column it is read from the words of modality",
                (*THERAPIES, *_SAID_OF_TREATMENT),
            ),
            stand_in=StandIn("modality", "{}", ""),
        ),
        _label("facility", "Where the patient is treated"),
        _date("end_date", "Its last day; blank if it goes on", False),
        _lenient("end_reason", "choice", "Why it ended", END_REASONS),
        _lenient("donor", "choice", "The kind of donor, in a row of a transplant", DONORS),
        rules=(
            RowRule("modality IS NULL AND coalesce(facility, 'unknown') = 'unknown'", "modality", "has no value"),
            _not_before("end_date", "start_date"),
        ),
    ),
    _of_patients(
        "transplants",
        "Transplants, from any number of sources.",
        _date("transplant_date", "Date of the transplant"),
        Field("donor", "choice", "The kind of donor", False, choices=DONORS, default="unknown"),
        _date("failure_date", "The day that the graft failed", False),
        _SOURCE,
        rules=(_not_before("failure_date", "transplant_date"),),
    ),
    _of_patients(
        "waiting_list",
        "Listings for a transplant. One ends with its removal, a transplant or death; those that overlap are one.",
        _date("listed_date", "The day of listing"),
        _date(
            "removed_date", "The day of removal; blank if the patient still waits, or if another table ends it", False
        ),
        _lenient("removal_reason", "choice", "Why the patient was removed", ("transplant", "death", "removal")),
        rules=(_not_before("removed_date", "listed_date"),),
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
