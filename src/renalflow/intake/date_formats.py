"""The display formats by which SAS, Stata and SPSS mark a number as a date."""

import re

from renalflow.intake.typed_files import Column, as_text

PERIODS = ("week", "month", "quarter", "half-year", "year")
"""The kinds of a column that counts these, and so gives no day. Its value is each one's first day."""

_SAS_TIMES = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|[BE]8601(D[TNZX]|LX)|IS8601D[TNZ]|NLDATM\w*|EURDFDT"
)
_SAS_DAYS = re.compile(
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQ|YYQR)[BCDNPS]?|MONYY|YYMON|YEAR|MONTH|MONNAME|QTRR?|DAY|DOWNAME|JULIAN"
    r"|JULDAY|WEEKDAT[EX]|WEEKDAY|WEEK[UVW]|YYWEEK[UVW]|WORDDAT[EX]|([BE]|IS)8601DA|NLDATE\w*|NENGO|MINGUO"
    r"|(EUR|[A-Z]{3})DF(DD|DE|MY|WDX|WKX)"
)
_SPSS_TIMES = re.compile(r"DATETIME|YMDHMS")
_SPSS_DAYS = re.compile(r"[AEJS]?DATE|QYR|MOYR|WKYR")
_STATA_MONTHS = {"m": ("month", 1), "q": ("quarter", 3), "h": ("half-year", 6)}
_DAY_SECONDS = 86_400
_FROM_1960, _FROM_1582 = "DATE '1960-01-01'", "DATE '1582-10-14'"


def format_name(written: str | None) -> str:
    """A SAS or SPSS format without its width: DATE9. is DATE."""
    return re.sub(r"\d*(\.\d*)?$", "", written or "", count=1).upper()


def _whole(number: str) -> str:
    return f"CASE WHEN abs({number}) < 3e6 THEN floor({number})::INTEGER END"


def days(number: str, epoch: str) -> Column:
    return Column(f"({epoch} + {_whole(number)})", "DATE")


def seconds(number: str, epoch: str) -> Column:
    micros = f"CASE WHEN abs({number}) < 3e11 THEN round({number} * 1e3)::BIGINT * 1000 END"
    return Column(f"({epoch}::TIMESTAMP + to_microseconds({micros}))", "TIMESTAMP")


def _stata(number: str, unit: str) -> Column | None:
    def months_on(months: str) -> str:
        return f"({_FROM_1960} + to_months({_whole(f'CASE WHEN abs({months}) < 1e5 THEN {months} END')}))::DATE"

    if unit in _STATA_MONTHS:
        period, months = _STATA_MONTHS[unit]
        first = months_on(f"floor({number}) * {months}")
        return Column(first, period, f"strftime({first}, '%Y-%m')" if period == "month" else None)
    if unit == "w":  # every year has 52, and the first starts on 1 January
        years = f"floor({number} / 52)"
        return Column(f"({months_on(f'{years} * 12')} + 7 * {_whole(f'{number} - {years} * 52')})", "week")
    if unit == "y":
        return Column(months_on(f"({number} - 1960) * 12"), "year", as_text(number, "DOUBLE", "."))
    if unit in ("c", "C"):
        return seconds(f"({number} / 1000)", _FROM_1960)
    return days(number, _FROM_1960) if unit == "d" else None


def dated(number: str, kind: str, written: str | None) -> Column | None:
    """The date that the SQL `number` is, under the format `written` of a file of this kind; None if it is no date."""
    if kind == "dta":
        found = re.match(r"%-?(?:t([a-zC])|d)", written or "")
        return _stata(number, found[1] or "d") if found else None
    name = format_name(written)
    if kind == "sav":
        if _SPSS_TIMES.fullmatch(name):
            return seconds(number, _FROM_1582)
        return days(f"({number} / {_DAY_SECONDS})", _FROM_1582) if _SPSS_DAYS.fullmatch(name) else None
    if _SAS_TIMES.fullmatch(name):
        return seconds(number, _FROM_1960)
    return days(number, _FROM_1960) if _SAS_DAYS.fullmatch(name) else None
