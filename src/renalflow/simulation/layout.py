"""The files of a simulated registry: their columns, labels and years."""

FIRST_YEAR = 1987
LAST_YEAR = 1996
OPENING_YEAR = 1972
"""The first patients start in this year, so that FIRST_YEAR has a prevalent stock."""
FIRST_CLAIMS_YEAR = LAST_YEAR - 4

SEXES = ("female", "male")
CENSUS_RACES = ("white", "black", "asian", "native_american")
RACES = (*CENSUS_RACES, "other")
CENSUS_REGIONS = ("north", "south", "east", "west", "central")
REGIONS = (*CENSUS_REGIONS, "islands")
CENSUS_AGES = (*(f"{age}-{age + 4}" for age in range(0, 85, 5)), "85+")
DISEASES = ("diabetes", "hypertension", "glomerulonephritis", "other")
ORDINARY_CAUSES = ("cardiac", "infection", "cerebrovascular", "malignancy", "other")
CAUSES = (*ORDINARY_CAUSES, "aids", "accident", "overdose")
MODALITIES = ("hemodialysis", "peritoneal", "transplant", "recovered")
DONORS = ("living", "deceased", "unknown")
PAYERS = ("primary", "secondary")
CLAIM_TYPES = ("dialysis", "inpatient", "physician", "drugs", "outpatient")
SPECIALTIES = ("nephrology", "internal_medicine", "surgery", "radiology", "cardiology")
PATIENT_SOURCES = ("evidence_form", "enrolment", "census")
TRANSPLANT_SOURCES = ("network", "payer", "evidence_form")
"""Sources are listed from the most trusted to the least."""

COLUMNS: dict[str, dict[str, str | tuple[str, ...]]] = {
    "patients": {
        "patient_id": "patient",
        "birth_date": "date",
        "first_service_date": "date",
        "death_date": "date",
        "death_cause": CAUSES,
        "last_seen_date": "date",
        "sex": SEXES,
        "race": RACES,
        "primary_disease": DISEASES,
        "region": REGIONS,
        "source": PATIENT_SOURCES,
    },
    "identifiers": {"patient_id": "patient", "same_as": "patient"},
    "treatments": {"patient_id": "patient", "start_date": "date", "modality": MODALITIES, "facility": "facility"},
    "transplants": {
        "patient_id": "patient",
        "transplant_date": "date",
        "donor": DONORS,
        "failure_date": "date",
        "source": TRANSPLANT_SOURCES,
        "race": RACES,
    },
    "admissions": {"patient_id": "patient", "admission_date": "date", "discharge_date": "date"},
    "claims": {
        "patient_id": "patient",
        "service_date": "date",
        "amount": "cents",
        "type": CLAIM_TYPES,
        "specialty": SPECIALTIES,
    },
    "payers": {"patient_id": "patient", "start_date": "date", "end_date": "date", "payer": PAYERS},
    "population": {
        "year": "number",
        "age": CENSUS_AGES,
        "sex": SEXES,
        "race": RACES,
        "region": REGIONS,
        "population": "number",
    },
    "life_table": {"sex": SEXES, "age": "number", "qx": "number"},
    "price_index": {"year": "number", "index": "number"},
}
"""Each column's kind, or the labels that its codes stand for."""

TABLES = tuple(COLUMNS)

THERAPIES = ("hemodialysis", "hemodiafiltration", "home_hemodialysis", "capd", "apd")
REPORTED_TO = f"{LAST_YEAR + 1}-06-30"

EXTENDED: dict[str, dict[str, str | tuple[str, ...]]] = COLUMNS | {
    "patients": COLUMNS["patients"] | {"reported_date": "date"},
    "treatments": COLUMNS["treatments"] | {"therapy": THERAPIES},
    "waiting_list": {"patient_id": "patient", "listed_date": "date", "removed_date": "date"},
}
"""The same with what a present-day registry also records."""
