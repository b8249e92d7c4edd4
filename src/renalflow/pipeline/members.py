"""The patients behind the cells of the registry's tables, by rerunning a finished step's own SQL."""

import warnings
from pathlib import Path

from renalflow import sql
from renalflow.analyses.strata import union
from renalflow.audit.stamps import load_stamp
from renalflow.pipeline.histories import open_histories
from renalflow.pipeline.job import Job, needed
from renalflow.pipeline.shards import unsplit
from renalflow.problems import StudyWarning
from renalflow.registry import counts, facilities, payments
from renalflow.registry.events import Events, TimeAtRisk
from renalflow.registry.follow_up import follow
from renalflow.registry.members import Listing
from renalflow.registry.strata import Strata
from renalflow.rows import Record


def _query(job: Job, listing: Listing, table: str) -> str | None:
    rules, study = listing.rules, job.study
    listing.narrow(table)
    match table:
        case "counts" | "modality_counts":
            strata = counts.cells(rules, study.counts, study.rates, job.read("inputs.population"), job.study.burden)[
                table
            ]
            return listing.counts(strata) if table == "counts" else listing.modality_counts(strata)
        case "modality_totals" | "patient_summary" | "late_reports":
            counts.cells(rules, study.counts, study.rates, job.read("inputs.population"), job.study.burden)
            return str(getattr(listing, table)())
        case "incidence_by_disease" | "deaths_by_group":
            return listing.groups(table)
        case "exposure":
            return listing.exposure(TimeAtRisk(rules, study, needed(study.death_rates)))
        case "event_exposure":
            return listing.event_exposure(Events(rules, study, needed(study.death_rates)))
        case "deaths_by_cause":
            return listing.deaths_by_cause(Events(rules, study, needed(study.death_rates)))
        case "transplant_death_rates":
            return listing.transplant_death_rates(Events(rules, study, needed(study.death_rates)))
        case "facility_ratios":
            facilities.bind_national(rules, job.source("death_rates"), job.source("event_rates"))
            return listing.facility_ratios(Events(rules, study, needed(study.death_rates)), study.facilities)
        case "transplant_waits" | "follow_up":
            follow(rules, study.registry, needed(study.survival))
            return listing.follow_up() if table == "follow_up" else listing.transplant_waits()
        case "caseload_moves":
            counts.trace_moves(rules, needed(study.caseload))
            return listing.caseload_moves()
        case "payments" | "payment_flow":
            payments.cut_periods(rules, study, job.read("inputs.price_index"))
            if table == "payment_flow":
                return listing.payment_flow()
            by = union(*payments.groupings_of(rules, study.payments))
            return listing.payments(Strata(rules, by, study.payments.ages, table, "payments.by"))
    return None


def members(connection: sql.Connection, folder: Path, table: str, cell: Record | None = None) -> str | None:
    """SQL for the table's patients, on a fresh `connection`, in which it makes temporary views.

    There is a row for each patient and piece, with patient_number, the table's keys, perhaps days, events and a remark,
    and left_out_by: NULL for one who counts, or else the rule. `cell` has keys that all the cells of interest share,
    which spares the work on the others. None if the table was not made from patients.
    """
    job = Job(folder, unsplit(load_stamp(folder)))
    job.connection = connection
    if not job.has("people") or (table == "exposure" and job.has("inputs.exposure")):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)  # the build gave them
        return _query(job, Listing(open_histories(job), cell or {}), table)
