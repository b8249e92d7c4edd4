"""The report's table of contents. A study shows only the chapters and sections that it has something for."""

from collections.abc import Callable, Iterator
from functools import partial

from renalflow.publish.exhibits import Part
from renalflow.publish.published import Published
from renalflow.publish.sections import (
    data,
    decisions,
    durations,
    economics,
    further_survival,
    groups,
    patients,
    planning,
    rates,
    sensitivity,
    survival,
    trends,
)

Section = Callable[[Published], Iterator[Part]]

APPENDIX = "What was assumed and left out"

CHAPTERS: dict[str, dict[str, Section]] = {
    "Incidence": {
        "Incidence rates": partial(rates.population_rates, subject="incidence"),
        "Trends in incidence": partial(trends.trends, subject="incidence"),
        "New patients": patients.new_patients,
        "Primary diseases": groups.diseases,
    },
    "Prevalence": {
        "Prevalence rates": partial(rates.population_rates, subject="prevalence"),
        "Trends in prevalence": partial(trends.trends, subject="prevalence"),
        "Patients and their treatment": patients.treatment,
    },
    "Rates": {
        "Population rates": partial(rates.population_rates, subject="other"),
        "Trends": partial(trends.trends, subject="other"),
    },
    "Transplants": {
        "Transplants and waiting": patients.transplants,
        "Transplant rates": partial(rates.population_rates, subject="transplants"),
        "Trends in transplants": partial(trends.trends, subject="transplants"),
    },
    "Survival": {
        "Observed survival": survival.survival,
        "Death rates": rates.death_rates,
        "Causes of death": groups.causes,
        "Remaining lifetime": rates.remaining_life,
        "Adjusted and net survival": further_survival.further_survival,
        "Expected duration": durations.durations,
    },
    "Facilities": {
        "Standardised ratios": rates.facilities,
        "Survival by facility": further_survival.funnels,
    },
    "Costs": {
        "Payments": economics.payments,
        "DALYs and costs": economics.cost_effectiveness,
        "Burden of disease": economics.burden,
    },
    "Decisions": {
        "Pathways": economics.pathways,
        "Caseload": planning.caseload,
        "Prevention": planning.prevention,
        "Choosing between options": economics.decisions,
        "Models and their parameters": decisions.submission,
        "Sensitivity": sensitivity.sensitivity,
    },
    APPENDIX: {"The data": data.data},
}

SECTIONS = {heading: section for sections in CHAPTERS.values() for heading, section in sections.items()}
