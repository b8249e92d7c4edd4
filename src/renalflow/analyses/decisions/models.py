"""The models whose options are compared."""

from collections.abc import Callable

from renalflow.analyses.decisions import declared_model, pathways
from renalflow.analyses.options import Case, Option
from renalflow.analyses.planning import caseload, prevention

MODELS: dict[str, Callable[[Case], list[Option]]] = {
    # Each table in OPTION_TABLES of the catalog, and the function that gives the same options for any case.
    "pathways_options": pathways.options,
    "model_options": declared_model.options,
    "caseload_options": caseload.options,
    "prevention_options": prevention.options,
}
