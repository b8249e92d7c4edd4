"""A Kaplan-Meier curve drops at each death, and so shows single patients. It is published at round times instead."""

import math

from renalflow import sql
from renalflow.catalog.disclosure import GRID
from renalflow.catalog.survival.durations import ON_MERGED_CURVES
from renalflow.publish.counts import agree, stored
from renalflow.publish.protection.copy import Copy

_MOST_POINTS = 64


def _curve(copy: Copy, table: str = "survival_curves") -> str:
    return ", ".join(sql.name(key) for key in copy.tables[table].keys if key != "time")


def read_at_round_times(copy: Copy) -> None:
    """If any step of a curve is small, or counts are rounded, make GRID. Its times are no patient's own."""
    small = " OR ".join(f"{name} BETWEEN 1 AND $threshold - 1" for name in ("events", "censored", "at_risk"))
    wanted = "made_from = 'times'" if copy.settings.round_to else small
    if "survival_curves" not in copy.tables or not copy.where("survival_curves", wanted):
        return
    keys, rare = _curve(copy), copy.among(copy.left_out["survival_curves"])
    ((longest,),) = copy.connection.execute("SELECT max(time) FROM survival_curves").fetchall()
    step = 2.0 ** math.ceil(math.log2(max(longest, 1e-3) / _MOST_POINTS))
    copy.connection.execute(f"""
        CREATE TEMPORARY TABLE {GRID} AS
        WITH steps AS (
            SELECT * REPLACE (sum(events) OVER run::BIGINT AS events, sum(censored) OVER run::BIGINT AS censored),
                at_risk - events - censored AS "left", min(rowid) OVER (PARTITION BY {keys}) AS "first row"
            FROM survival_curves WHERE made_from = 'times' AND NOT {rare}
            WINDOW run AS (PARTITION BY {keys} ORDER BY time)
        ),
        times AS (
            SELECT range * {step}::DOUBLE AS time FROM range(1, {_MOST_POINTS + 1}) UNION SELECT time FROM survival
        ),
        points AS (
            SELECT "first row", time FROM (SELECT "first row", max(time) AS last FROM steps GROUP BY 1), times
            WHERE time <= last + {step}
        )
        SELECT steps.* EXCLUDE ("left", "first row") REPLACE (points.time AS time)
        FROM points ASOF JOIN steps
            ON points."first row" = steps."first row" AND points.time * (1 + 1e-9) >= steps.time
        WHERE events > 0 AND ("left" >= {copy.threshold} OR survival = 0)
        ORDER BY points."first row", points.time
    """)
    copy.tables[GRID] = stored(GRID, copy.types["survival_curves"])
    # The longest follow-up is one patient's time. If it ended in the event, it is not shown.
    last_died = copy.where(
        "survival_summary",
        "EXISTS (FROM survival_curves AS other WHERE other.time = own.observed_to AND other.events BETWEEN 1 AND"
        f" $threshold - 1 AND {agree(copy.tables['survival_summary'].keys)})",
    )
    copy.hide("survival_summary", ["observed_to"], last_died)
    copy.hide("survival_summary", ["horizon"], last_died & copy.where("survival_summary", "horizon = observed_to"))


def choose_points(copy: Copy) -> None:
    """A curve whose patients are rounded keeps the points whose rounded events are far enough apart."""
    if GRID not in copy.tables:
        return
    rounded, step = copy.among(copy.rounded["survival_summary"]["patients"]), copy.settings.step
    found = copy.connection.execute(
        f"SELECT list((rowid, time, round(events / {step}) * {step}, events) ORDER BY time) FROM {GRID} AS own"
        f" SEMI JOIN (FROM survival_summary WHERE {rounded}) AS other"
        f" ON {agree(copy.tables['survival_summary'].keys)} GROUP BY {_curve(copy)}"
    )
    hidden = copy.hidden[GRID]["events"]
    for (points,) in found.fetchall():
        kept = [0]
        # Whole years come before halves, and halves before quarters.
        for row, _, events, exact in sorted(points, key=lambda point: point[1].as_integer_ratio()[1]):
            hidden.add(row)
            if exact >= copy.threshold and all(abs(events - other) >= copy.threshold for other in kept):
                kept.append(events)
                hidden.remove(row)
                copy.rounded[GRID]["events"].add(row)
    copy.connection.execute(f"DELETE FROM {GRID} WHERE {copy.among(hidden)}")
    copy.follow(ON_MERGED_CURVES)


def _keep_falling(copy: Copy, table: str) -> None:
    """Rounding may not make survival rise. A value from exact counts stays, and bounds those before it."""
    rounded = copy.among(copy.rounded[table]["events"])
    shown = f"NOT {copy.among(copy.hidden[table]['survival'], 'hidden_rows')} AND survival IS NOT NULL"
    copy.connection.execute(f"""
        UPDATE {table} AS own SET survival = least(earlier, greatest(own.survival, later))
        FROM (
            SELECT rowid AS id, {rounded} AS is_rounded,
                min(survival) OVER (curve ORDER BY time ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS earlier,
                max(if({rounded}, NULL, survival)) OVER (curve ORDER BY time DESC) AS later
            FROM {table} WHERE {shown} WINDOW curve AS (PARTITION BY {_curve(copy, table)})
        ) AS bounds
        WHERE own.rowid = bounds.id AND bounds.is_rounded
    """)


def merge_steps(copy: Copy) -> None:
    """Rebuild `survival_curves` from the points that stay. Published points keep their order, and come first."""
    if GRID not in copy.tables:
        return
    for table in (GRID, "survival"):
        _keep_falling(copy, table)
    del copy.tables[GRID]
    given = sorted(copy.where("survival_curves", "made_from <> 'times'"))
    for marks in (copy.left_out["survival_curves"], *copy.hidden["survival_curves"].values()):
        renumbered = {at for at, row in enumerate(given) if row in marks}
        marks.clear()
        marks |= renumbered
    copy.replace(
        "survival_curves",
        f"""SELECT * EXCLUDE ("is merged", "old row") FROM (
            SELECT *, false AS "is merged", rowid AS "old row" FROM survival_curves WHERE made_from <> 'times'
            UNION ALL
            SELECT * REPLACE (events - lag(events, 1, 0) OVER run AS events), true, rowid
            FROM {GRID} WINDOW run AS (PARTITION BY {_curve(copy)} ORDER BY time)
        ) ORDER BY "is merged", "old row" """,
    )
    copy.connection.execute(f"DROP TABLE {GRID}")
    copy.hide("survival_curves", ["at_risk", "censored"], copy.where("survival_curves", "made_from = 'times'"))
