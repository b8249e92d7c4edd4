"""Result tables of the probabilistic analysis."""

from collections.abc import Mapping

from renalflow.catalog.decisions.frontier import (
    ANALYSIS,
    DALYS,
    EFFECT,
    INCREMENTS,
    MONEY,
    OPTION,
    OPTION_TABLES,
    RATIO,
    STRATEGY,
)
from renalflow.catalog.disclosure import Follows
from renalflow.catalog.economics.dalys import DRAWN_DURATIONS, DURATION_SETTINGS
from renalflow.catalog.schema import (
    NOTE,
    SELF,
    Column,
    Derivation,
    Parent,
    Table,
    calc,
    key,
    label,
    limits,
    method,
    over,
    own,
    same,
    tally,
    value,
)
from renalflow.catalog.step import Step

STEP = "draw_uncertainty"

_THRESHOLD = key("threshold", "The most that a unit of effect may cost", "DOUBLE", RATIO)
_ALL_DRAWS = over("draws", "cost effect", "analysis")
_STUDY_THRESHOLD = same("frontier", "threshold", OPTION)
_SAMPLES = over("inputs.samples", "value draw")
_ERRORS = (
    over("death_rate_errors", "loading"),
    over("survival_covariance", "covariance"),
    over("unit_costs", "se"),
)
_OF_DALYS = (
    over("cohorts", "patients onset_age duration life_at_onset life_at_exit", "treatment=strategy"),
    over("inputs.cohorts", "patients onset_age duration life_at_onset life_at_exit", "treatment=strategy"),
    over("inputs.unit_costs", "amount share", "treatment=strategy"),
    over("unit_costs", "amount", "treatment=strategy"),
    over("disability_weights", "*"),
    over("inputs.disability_weights", "*"),
    *DRAWN_DURATIONS,
)
DALY_SETTINGS = f"economics {DURATION_SETTINGS}"


def _of_model(name: str, earlier: Mapping[str, Table]) -> tuple[list[Parent], str]:
    """All that the model's step reads, since it is run again for each draw."""
    written = [table for table in earlier.values() if table.step == earlier[name].step]
    ways = [way for table in written for way in table.derivations]
    read: dict[str, set[str]] = {}
    for parent in (parent for way in ways for parent in way.parents):
        if parent.table not in (SELF, *(table.name for table in written)):
            read.setdefault(parent.table, set()).update("*" if "[" in column else column for column in parent.columns)
    settings = sorted({setting.partition(".[")[0] for way in ways for setting in way.settings})
    return [over(table, " ".join(sorted(columns))) for table, columns in read.items()], " ".join(settings)


def _drawn(column: str, earlier: Mapping[str, Table]) -> list[Derivation]:
    sources = {name: _of_model(name, earlier) for name in OPTION_TABLES} | {DALYS: (list(_OF_DALYS), DALY_SETTINGS)}
    formula = "the analysis, run on this draw of its parameters and estimates"
    base = same("frontier", column, OPTION)
    return [
        *(
            method(formula, base, *parents, *_ERRORS, _SAMPLES, settings=f"uncertainty {settings}").where(
                made_from=name
            )
            for name, (parents, settings) in sources.items()
        ),
        method("the supplied value, or its draw", base, _SAMPLES, settings="uncertainty").where(supplied_draw=None),
        calc(column, same("inputs.strategies", column, f"{OPTION} draw=supplied_draw")),
    ]


def _interval(name: str, unit: str, description: str, mean: Derivation, *parents: Parent) -> tuple[Column, ...]:
    formula = "percentile of the draws"
    if unit == RATIO:
        formula += ", savings ranking below every ratio and losses above; NULL if it falls among those"
    return value(name, unit, description, mean), *limits(unit, method(formula, *parents), prefix=f"{name}_")


def _intervals() -> Table:
    both = over("draws", "cost effect", OPTION)
    pair = (both, over("draws", "cost effect", "analysis strategy=compared_with"), own("status"))
    columns: list[Column] = []
    for name, unit in (("cost", MONEY), ("effect", EFFECT)):
        draws, other = over("draws", name, OPTION), over("draws", name, "analysis strategy=compared_with")
        added = method("the mean difference from `compared_with`", draws, other, own("status"))
        columns += _interval(name, unit, f"Mean {name}", calc(f"sum({name}) / count({name})", draws), draws)
        columns += _interval(f"incremental_{name}", unit, f"On the frontier, the added {name}", added, *added.parents)
    benefit = calc("threshold * effect - cost", _STUDY_THRESHOLD)
    added = calc("threshold * incremental_effect - incremental_cost", _STUDY_THRESHOLD)
    return Table(
        "intervals",
        STEP,
        "Each option's means over the draws, with percentile limits. The frontier here is that of these means.",
        (
            ANALYSIS,
            STRATEGY,
            tally("draws", "draws", "Number of draws", calc("count(cost)", over("draws", "cost", OPTION))),
            label(
                "status",
                "frontier, dominated or extendedly_dominated",
                method("the lower convex hull of the means", over(SELF, "cost effect", "analysis")),
            ),
            label("compared_with", "On the frontier, the next cheaper option on it"),
            *columns,
            *_interval("net_benefit", MONEY, "Mean net monetary benefit", benefit, both, _STUDY_THRESHOLD),
            *_interval("incremental_net_benefit", MONEY, "The added net benefit", added, *pair, _STUDY_THRESHOLD),
            *_interval(
                "icer", RATIO, "Ratio of the mean increments", calc("incremental_cost / incremental_effect"), *pair
            ),
            *_interval("average_ratio", RATIO, "Mean cost per unit of mean effect", calc("cost / effect"), both),
            NOTE,
        ),
    )


def _increment_intervals() -> Table:
    comparator = same("increments", "threshold", OPTION)
    pair = (
        over("draws", "cost effect", OPTION),
        over("draws", "cost effect", "analysis strategy=compared_with"),
        comparator,
    )
    added = method("the mean difference from `compared_with`", *pair)
    benefit = calc("threshold * incremental_effect - incremental_cost", comparator)
    return Table(
        "increment_intervals",
        STEP,
        "The means of `increments` over the draws, with percentile limits. It is empty without `frontier.comparator`.",
        (
            ANALYSIS,
            STRATEGY,
            label("compared_with", "The comparator"),
            *_interval("incremental_cost", MONEY, "The mean added cost", added, *pair),
            *_interval("incremental_effect", EFFECT, "The mean added effect", added, *pair),
            *_interval("incremental_net_benefit", MONEY, "The mean added net benefit", benefit, *pair),
            *_interval(
                "icer",
                RATIO,
                "Their ratio, if it pays for a gain",
                calc("incremental_cost / incremental_effect"),
                *pair,
            ),
            value(
                "probability",
                "proportion",
                "The chance that the added net benefit is over 0",
                method("the share of the draws", *pair),
            ),
            NOTE,
        ),
    )


def _evppi() -> Table:
    fitted = (
        "each draw's greatest net benefit as fitted to the group's draws by splines, less that of the best on average"
    )
    mean = method(f"the mean of {fitted}", _ALL_DRAWS, settings="uncertainty", source="Strong, Oakley and Brennan 2014")
    error = method("the standard error of the gain from choosing by that fit", _ALL_DRAWS, settings="uncertainty")
    return Table(
        "evppi",
        STEP,
        "The expected value of learning each group of `uncertainty.evppi`, on the scale of `evpi`.",
        (
            ANALYSIS,
            key("name", "The group of parameters"),
            _THRESHOLD,
            value("evppi", MONEY, "Expected value of partial perfect information", mean),
            value("se", MONEY, "Its Monte Carlo error", error),
            label("chosen", "Whether the threshold is the study's own", type="BOOLEAN"),
            NOTE,
        ),
    )


def tables(earlier: Mapping[str, Table]) -> tuple[Table, ...]:
    loss = "each draw's greatest net benefit less that of `strategy`"
    return (
        Table(
            "draws",
            STEP,
            "The cost and effect of each option in each draw, whether drawn here or supplied in `strategies`.",
            (
                ANALYSIS,
                key("draw", "The draw, from 1", "INTEGER"),
                STRATEGY,
                value("cost", MONEY, "Cost", *_drawn("cost", earlier)),
                value("effect", EFFECT, "Effect", *_drawn("effect", earlier)),
                label("made_from", "The table that the option is from"),
                label("supplied_draw", "The draw's label in `strategies`"),
            ),
        ),
        _intervals(),
        _increment_intervals(),
        Table(
            "acceptability",
            STEP,
            "Cost-effectiveness acceptability curves. The optimal rows are the acceptability frontier.",
            (
                ANALYSIS,
                _THRESHOLD,
                STRATEGY,
                value(
                    "probability",
                    "proportion",
                    "The chance that the option has the most net benefit",
                    method("the share of draws in which it does; options that tie share the draw", _ALL_DRAWS),
                ),
                value(
                    "net_benefit",
                    MONEY,
                    "Expected net monetary benefit",
                    calc("threshold * effect - cost", same("intervals", "cost effect", OPTION)),
                ),
                label(
                    "optimal",
                    "Whether it has the most expected net benefit",
                    method("the greatest net_benefit", over(SELF, "net_benefit", "analysis threshold")),
                    type="BOOLEAN",
                ),
            ),
        ),
        Table(
            "evpi",
            STEP,
            "The acceptability frontier, and the expected value of perfect information for one such choice.",
            (
                ANALYSIS,
                _THRESHOLD,
                label("strategy", "The option with the most expected net benefit"),
                value(
                    "probability",
                    "proportion",
                    "The chance that it is the best",
                    calc("probability", same("acceptability", "probability optimal", f"{OPTION} threshold")),
                ),
                value(
                    "evpi", MONEY, "Expected value of perfect information", method(f"the mean of {loss}", _ALL_DRAWS)
                ),
                value("se", MONEY, "Its Monte Carlo error", method(f"the standard error of {loss}", _ALL_DRAWS)),
                label("chosen", "Whether the threshold is the study's own", type="BOOLEAN"),
            ),
        ),
        _evppi(),
    )


_MODEL_SECTIONS = ("caseload", "model", "pathways", "prevention")
"""Each model is run again for every draw."""

STEPS = (
    Step(
        STEP,
        "frontier",
        tuple(sorted({"uncertainty", "confidence", *DALY_SETTINGS.split(), *_MODEL_SECTIONS})),
        when=lambda study: study.uncertainty is not None or "strategies" in study.inputs,
    ),
)

_LIMITS = " ".join(
    f"{name}{end}" for name in (*INCREMENTS.split(), "incremental_net_benefit") for end in ("", "_lower", "_upper")
)

FOLLOWS = (
    *(Follows(table, "frontier.cost") for table in ("draws", "intervals")),
    Follows("acceptability", "frontier.cost", "net_benefit", on="analysis strategy"),
    Follows("intervals", "frontier.cost", _LIMITS, on="analysis"),
)
MODELLED = ("evpi", "evppi")
WITHOUT_COUNTS = ("inputs.samples",)
