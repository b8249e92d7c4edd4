"""The day of a time that is in UTC. Dates are often saved as midnight at home, which in UTC is the evening before."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from renalflow import sql
from renalflow.problems import InputError, caution

_HOUR, _DAY = 3600, 86_400
_NEARLY_ALL = 0.9
"""A zone's offset was another in the years when the oldest patients were born."""
_STAMP = r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d)?)(?:[.,]\d+)? ?"
_UTC = r"(?:Z|UTC|GMT|[+-]00(?::?00)?)"
_OFFSET = r"(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)"

Day = Callable[[str], str]
"""From SQL for a timestamp in UTC, SQL for its day."""


def _midnights(clocks: Mapping[int, int]) -> list[int]:
    """The few times of day, in seconds, that nearly all cells have, if they could be one zone's midnights."""
    usual = sorted((clock for clock in clocks if clock % 900 == 0), key=lambda clock: (-clocks[clock], clock))[:4]
    near = [clock for clock in usual if (clock - usual[0] + 2 * _HOUR) % _DAY <= 4 * _HOUR]
    return near if sum(clocks[clock] for clock in near) >= _NEARLY_ALL * sum(clocks.values()) else []


@dataclass(frozen=True)
class Zoning:
    """For one column. `place` names it, and `zone` is that of the study or the file, if any."""

    connection: sql.Connection
    place: str
    zone: str | None
    setting: str

    def _in_zone(self, stamp: str) -> str:
        return f"timezone({sql.text(self.zone)}, timezone('UTC', {stamp}))::DATE"

    def day(self, stamps: str, in_utc: bool) -> Day | None:
        """How the timestamps that the query gives become days; None if by dropping their times.

        Those not known to be `in_utc` are on the user's own clock, unless they look like midnights elsewhere.
        """
        if self.zone and in_utc:
            return self._in_zone
        times = f"SELECT stamp::TIME AS time, count(*) AS n FROM ({stamps}) AS stamps (stamp) GROUP BY 1"
        query = f"SELECT floor(epoch(time))::INTEGER, sum(n) FROM ({times}) WHERE time IS NOT NULL GROUP BY 1"
        clocks = dict(self.connection.execute(query).fetchall())
        if not any(clocks):
            return None
        midnights, remedy = _midnights(clocks), f"set {self.setting}.time_zone, as in Europe/Oslo or UTC"
        late = [clock for clock in midnights if clock > 10 * _HOUR]
        if not late or late == [12 * _HOUR]:
            if in_utc and (late or not midnights):
                caution(f"{self.place}: each time gives its day in UTC. For the day in your own zone, {remedy}.")
            return None
        seen = f"{self.place}: the times are at or near {late[0] // _HOUR}:{late[0] // 60 % 60:02}"
        if self.zone:
            return self._in_zone
        if not in_utc:
            caution(f"{seen}, as midnights are when saved in UTC. If so, each date is a day early: {remedy}.")
            return None
        if min(late) <= 12 * _HOUR:
            raise InputError(
                f"{seen} UTC, which is on that day in some zones and the next in others. To say, {remedy}."
            )
        caution(f"{seen} UTC, and are taken as midnights of the next day in a zone to the east. To be sure, {remedy}.")
        return lambda stamp: f"({stamp} + INTERVAL 12 HOUR)::DATE"

    def settle_text(self, cell: str) -> None:
        """In the table `cells`. A time with another offset is on its own clock, unless the study names a zone."""
        if not sql.count(self.connection, f"(FROM cells WHERE contains({cell}, ':') LIMIT 1)"):
            return
        for ending, in_utc in ((_OFFSET if self.zone else _UTC, True), ("", False)):
            pattern = sql.text(f"(?i)^{_STAMP}({ending})$")
            offset = f"regexp_replace(regexp_extract({cell}, {pattern}, 3), '(?i)^(z|utc|gmt|)$', '+00')"
            written = f"regexp_replace({cell}, {pattern}, '\\1 \\2')"
            stamp = f"TRY_CAST(TRY_CAST({written} AS TIMESTAMP)::VARCHAR || {offset} AS TIMESTAMPTZ)"
            stamp, fits = f"make_timestamp(epoch_us({stamp}))", f"regexp_matches({cell}, {pattern})"
            if day := self.day(f"SELECT {stamp} FROM cells WHERE {fits}", in_utc):
                self.connection.execute(
                    f"UPDATE cells SET {cell} = coalesce({day(stamp)}::VARCHAR, {cell}) WHERE {fits}"
                )
