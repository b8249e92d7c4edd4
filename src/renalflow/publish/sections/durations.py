"""Expected durations, and the curves that they are the areas of."""

from collections.abc import Iterator, Sequence
from itertools import islice

from renalflow.publish.charts import Axis, Chart, Layer
from renalflow.publish.exhibits import (
    Exhibit,
    Part,
    condition_for,
    curve_mark,
    emptied,
    groupings,
    known,
    named,
    observed_steps,
    panels,
    points,
    rows_of,
    strata_of,
)
from renalflow.publish.published import Published
from renalflow.rows import Record, grouped

_MOST_CHARTS = 10
_OBSERVED, _EXTRAPOLATED, _GENERAL = "observed", "extrapolated", "general population"


def _chart(published: Published, rows: list[Record], keys: list[str], series: Sequence[str]) -> Chart | None:
    """One group has a colour for each kind of curve. Several have a colour each."""
    layers: dict[str, list[Record]] = {"band": [], _OBSERVED: [], _EXTRAPOLATED: [], _GENERAL: []}
    for row in rows:
        curve = published.shown("duration_curves", condition_for(row, keys)).records
        if not any(known(point["survival"]) for point in curve):
            layers["band"].append({"x": 0, "y": None, "series": named(row, series)})
            continue
        drawn = {
            "band": points(curve, x="time", y="lower", y2="upper"),
            _OBSERVED: points(observed_steps(published, condition_for(row, keys)), x="time", y="survival"),
            _EXTRAPOLATED: points(curve, x="time", y="survival"),
            _GENERAL: points(curve, x="time", y="general_survival"),
        }
        for kind, own in drawn.items():
            name = named(row, series) if len(rows) > 1 else kind.replace("band", _EXTRAPOLATED)
            layers[kind] += [point | {"series": name} for point in own if known(point["y"])]
    if not layers[_EXTRAPOLATED]:
        return None
    from_points = rows[0]["method"] in ("two_points", "least_squares")
    return Chart(
        Axis("Years"),
        Axis("Surviving", "share"),
        [
            Layer("points" if from_points else curve_mark(published), layers[_OBSERVED]),
            Layer("band", layers["band"]),
            Layer("dashed", layers[_EXTRAPOLATED]),
            Layer("dotted", layers[_GENERAL]),
        ],
    )


def _extrapolations(
    published: Published, by_grouping: dict[tuple[str, ...], list[Record]], keys: list[str]
) -> Iterator[Exhibit]:
    for by, rows in by_grouping.items():
        for own in grouped(rows, ["cohort"]).values():
            for name, some, series in panels(own, by):
                if chart := _chart(published, some, keys, series):
                    subject = ", ".join(filter(None, [named(own[0], ["cohort"]), name]))
                    divided = f" by {' and '.join(series)}" if series else ""
                    yield Exhibit(
                        f"Extrapolation{divided}: {subject}".removesuffix(": "),
                        "durations",
                        some,
                        [*by, "years", "lower", "upper", "general_years", "share_beyond_data"],
                        chart,
                        "Solid or points: observed. Dashed: the curve whose area is the duration, within any limits."
                        " Dotted: the general population from the same ages, if the study has a life table.",
                        minor=True,
                    )


def durations(published: Published) -> Iterator[Part]:
    table = rows_of(published, "durations")
    if not table.records:
        yield from emptied(published, "durations", "Expected duration")
        return
    strata = strata_of(table)
    found = groupings(table, strata)
    broadest = next(iter(found))
    method = ["basis"] if table.distinct("basis") == ["pooled"] else ["basis", "distribution", "ageing"]
    yield Exhibit(
        "Expected duration",
        "durations",
        found[broadest],
        ["cohort", *broadest, *method, "years", "lower", "upper", "general_years", "share_beyond_data"],
        caption="The area under each curve, and the share of it past the data.",
    )
    in_order = dict(sorted(found.items(), key=lambda item: (item[0] != broadest, "age" not in item[0])))
    yield from islice(_extrapolations(published, in_order, ["cohort", *strata]), _MOST_CHARTS)
    for by, rows in list(groupings(rows_of(published, "duration_backtest"), strata).items())[:1]:
        yield Exhibit(
            "The later follow-up, predicted from the earlier",
            "duration_backtest",
            rows,
            ["cohort", *by, "fitted_to", "time", "observed", "predicted", "predicted_lower", "predicted_upper"],
            minor=True,
        )
