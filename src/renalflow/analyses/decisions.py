"""The models whose options are compared."""

from collections.abc import Callable

from renalflow.analyses import caseload, declared_model, pathways, prevention
from renalflow.analyses.options import Case, Option

MODELS: dict[str, Callable[[Case], list[Option]]] = {
    # Each table in OPTION_TABLES of catalog/decisions.py, and the function that gives the same options for any case.
    "pathways_options": pathways.options,
    "model_options": declared_model.options,
    "caseload_options": caseload.options,
    "prevention_options": prevention.options,
}
