"""The input tables. Lineage and the database know the table `counts` as `inputs.counts`."""

from dataclasses import replace

from renalflow.catalog.decisions import model_inputs
from renalflow.catalog.fields import Field, InputTable, RowRule, StandIn, quantity
from renalflow.catalog.registry import patient_inputs
from renalflow.methods.ties import TOLERANCE

WEIGHT_STATISTICS = ("minimum", "first_quartile", "median", "third_quartile", "maximum", "mean")
MOST_PATIENTS = 100_000_000
"""That the rows of survival_times may stand for."""
COST_TIMINGS = ("every_year", "first_year", "later_years", "once", "programme")

_AGE = Field("age", "age", "A band such as 0-14, 85+ or <1, or a number that starts a band")
_ANY_AGE = replace(_AGE, required=False)
_YEAR = Field("year", "year", "Calendar year", required=False)
_COHORT = Field("cohort", "label", "The group of patients followed", required=False, default="all")
_TREATMENT = Field("treatment", "label", "The treatment's name")
_SCENARIO = Field("scenario", "label", "A scenario of `prevention`")
_HEALTH_STATE = Field("health_state", "label", "The state valued; by default a treatment's name")
_TIME_UNIT = "survival.time_unit"
_LATE = f"entry > {TOLERANCE}"
_CENSORING = (
    *("0+([.,]0*)?", "(right|admin|administrative|administratively)?censor(ed|ing)?", "cens", "(still)?(alive|living)"),
    *("no(ne|event)?", "false", "eventfree", "endof(study|followup|observation)", "(study|followup)end(ed)?"),
    *("los[st]tofollowup", "lost", "ltfu"),
)
MEANS_CENSORED = f"regexp_full_match(regexp_replace(lower({{0}}), '[ _-]', '', 'g'), '{'|'.join(_CENSORING)}')"
"""SQL for whether the outcome {0} is 0 or a usual word for censoring, whatever its case, spaces and hyphens."""

_ANY_OUTCOME = StandIn(
    "outcome",
    f"CASE WHEN {MEANS_CENSORED} THEN '0'"
    " WHEN lower({0}) IN ('', 'unknown', 'missing', 'na', 'n/a', '#n/a', 'nan', 'null', '.') THEN '' ELSE '1' END",
    "every outcome but `censored` counts as the event in survival curves, hazard ratios and death rates. An outcome"
    " of 0, or a word such as alive or lost, is taken as censored",
)

_TABLES = (
    InputTable(
        "counts",
        "Cases by age and any other strata.",
        (
            _AGE,
            quantity("cases", "cases", "Number of cases", may_be_blank=True),
            quantity("population", "people", "The population they arose in; else from `population`", required=False),
            _YEAR,
            Field("measure", "label", "What is counted, such as incidence", required=False, default="cases"),
        ),
        rows=("additive",),
        confidential=True,
        in_period=True,
    ),
    InputTable(
        "population",
        "The mid-year population.",
        (_YEAR, _AGE, quantity("population", "people", "People on 1 July", may_be_blank=True)),
        rows=("additive", "unique"),
    ),
    InputTable(
        "standard",
        "A standard population, by age and any other factor adjusted for.",
        (
            _AGE,
            quantity("population", "people", "People, or any weights in proportion"),
            quantity("cases", "cases", "Its cases, for indirect standardisation", required=False),
        ),
        rows=("additive", "unique"),
    ),
    InputTable(
        "exposure",
        "Deaths and time at risk by age and any other strata.",
        (
            _AGE,
            quantity("deaths", "deaths", "Number of deaths", may_be_blank=True),
            quantity("person_years", "person-years", "Time at risk", may_be_blank=True),
            _YEAR,
            _COHORT,
        ),
        rows=("additive",),
        confidential=True,
        in_period=True,
    ),
    InputTable(
        "life_table",
        "The general population's life table.",
        (
            _AGE,
            quantity("qx", "proportion", "Probability of dying within the band", required=False, most=1),
            quantity("mx", "per person-year", "Death rate in the band", required=False, most=10),
            quantity("ex", "years", "Life expectancy at the band's start", required=False, most=130),
            Field("sex", "label", "Sex", required=False),
            _YEAR,
        ),
        key=("sex", "year", "age"),
        one_of=("qx", "mx", "ex"),
    ),
    InputTable(
        "survival_times",
        "One row per patient followed, for several who are alike, or for each interval of a patient's follow-up.",
        (
            quantity("time", _TIME_UNIT, "From onset to the event or the end of follow-up"),
            Field(
                "event",
                "flag",
                "1 if follow-up ended in the event, 0 if censored. If only `outcome` is given, any outcome is an event",
                stand_in=_ANY_OUTCOME,
            ),
            quantity("entry", _TIME_UNIT, "From onset to the start of observation", required=False),
            Field("outcome", "label", "Which competing event came first; `censored` or 0 for none", required=False),
            quantity("outcome_time", _TIME_UNIT, "From onset to the outcome, if not `time`", required=False),
            replace(_ANY_AGE, description="Age at onset, or its band"),
            _YEAR,
            _COHORT,
            quantity("frequency_weight", "patients", "The number of patients that the row stands for", required=False),
            Field(
                "patient_id",
                "identifier",
                "Rows of a cohort that share it are intervals of one follow-up, each from `entry` to `time`",
                required=False,
            ),
        ),
        rows=("patients",),
        confidential=True,
        rules=(
            RowRule(f"{_LATE} AND time <= entry", "entry", "is not before the end of follow-up"),
            RowRule("frequency_weight IS NULL", "frequency_weight", "has no value"),
        ),
    ),
    InputTable(
        "survival_points",
        "Points of published survival curves.",
        (
            quantity("time", _TIME_UNIT, "From onset"),
            quantity("survival", "proportion", "Share surviving", may_be_blank=True, most=1),
            quantity("n", "patients", "Patients at the start", required=False),
            _ANY_AGE,
            _YEAR,
            _COHORT,
        ),
    ),
    InputTable(
        "cohorts",
        "Patients starting each treatment in a year. What is absent or blank comes from earlier stages.",
        (
            _TREATMENT,
            _AGE,
            quantity("patients", "patients", "Patients starting", may_be_blank=True),
            quantity("onset_age", "years", "Mean age at onset; else the band's midpoint", required=False, most=130),
            quantity("duration", "years", "Expected time on the treatment", required=False),
            quantity("life_at_onset", "years", "General life expectancy at onset", required=False, most=130),
            quantity("life_at_exit", "years", "General life expectancy at its end", required=False, most=130),
        ),
        rows=("additive",),
        key=("treatment", "age"),
    ),
    InputTable(
        "unit_costs",
        "The costs of each treatment. Rows add up.",
        (
            _TREATMENT,
            Field(
                "when",
                "choice",
                "When it is paid; `programme` is a yearly budget spread over the treatment's patients",
                choices=COST_TIMINGS,
            ),
            quantity("amount", "{currency}", "The cost", least=None),
            replace(
                quantity(
                    "share",
                    "proportion",
                    "The share of patients that it applies to; blank for all",
                    required=False,
                    most=1,
                ),
                if_blank=1,
            ),
            replace(_ANY_AGE, description="The ages at onset that it applies to; blank for all"),
            _YEAR,
        ),
        rows=("additive", "itemised"),
    ),
    InputTable(
        "trade_offs",
        "Person-trade-off answers, one per respondent and health state.",
        (
            _HEALTH_STATE,
            quantity("equivalent", "people", "People in that state worth as much as the healthy", least=1),
            replace(
                quantity("healthy", "people", "The healthy people offered", least=1),
                required=False,
                default="1000",
            ),
        ),
        confidential=True,
        rules=(RowRule("equivalent < healthy", "equivalent", "is under the number of healthy people"),),
    ),
    InputTable(
        "disability_weights",
        "Published summaries of disability weights.",
        (
            _HEALTH_STATE,
            *(
                quantity(name, "proportion", f"The {name.replace('_', ' ')} of the answers", required=False, most=1)
                for name in WEIGHT_STATISTICS
            ),
        ),
        key=("health_state",),
        one_of=WEIGHT_STATISTICS,
    ),
    InputTable(
        "stage_losses",
        "The losses that a screening programme avoids in stages of the disease that its scenario does not model.",
        (
            _SCENARIO,
            Field("stage", "choice", "The stage", choices=("stage_1", "stage_2", "stage_3", "stage_4")),
            quantity("present_value", "{currency}", "The first cohort's losses, as a value in year 1"),
        ),
        key=("scenario", "stage"),
    ),
    InputTable(
        "treatment_entrants",
        "Those who would start dialysis or have a transplant, for a screening scenario that does not model stage 4.",
        (
            _SCENARIO,
            quantity("programme_year", "years", "Year of the programme; one without a row has nobody", least=1),
            quantity("patients", "patients", "Those of the first cohort who would start in it"),
        ),
        key=("scenario", "programme_year"),
    ),
    InputTable(
        "strategies",
        "Options that exclude each other, from any model: one row each, or one for each draw.",
        (
            Field("strategy", "label", "The option's name"),
            quantity("cost", "{currency}", "Its cost", least=None),
            quantity("effect", "units of effect", "Its effect, of which more is better", least=None),
            Field("draw", "label", "The draw of a probabilistic analysis", required=False),
            Field("analysis", "label", "The set of options that it is in", required=False, default="strategies"),
        ),
        key=("analysis", "strategy", "draw"),
    ),
    InputTable(
        "samples",
        "Equally likely values of parameters, for empirical distributions.",
        (
            quantity("value", "as the parameter", "One value", least=None),
            Field("parameter", "label", "What it is a value of", required=False),
            Field("draw", "label", "The set that it belongs to; values of one set are drawn together", required=False),
        ),
        rows=("itemised",),
    ),
)

INPUTS = {table.name: table for table in (*patient_inputs.TABLES, *_TABLES, *model_inputs.TABLES)}
