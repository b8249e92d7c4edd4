"""Ages and age bands as people write them."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise, permutations

from renalflow.intake.codes import Unreadable, fold, is_missing, is_total
from renalflow.methods.ages import Band
from renalflow.names import TOTAL, UNKNOWN
from renalflow.problems import caution, listed

OLDEST = 130
TOTAL_CODE = "999"
OPEN = "open"
"""A band that starts after the last of the others."""

_FILLER = re.compile(
    r"\b(aged?|of|old|group|from)\b|(?<![a-z])(years?|yrs?(?:\.$)?|y|ans|jahren?|jahr|anos|años)(?![a-z])|[歳才']"
    r"|-?jährige|^\(再掲\)(うち)?|^(y[\w-]+|a?\d+(?=: )): ?(?=.)"
)
"""The last is the code before a label, as in "Y_LT5:Less than 5 years"."""
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_N = r"(\d{1,3})"
_FORMS = (
    (rf"{_N}(?:-+|to|through|bis|~|〜|_|\.\.){_N}", lambda low, high: Band(low, high + 1)),
    (rf"\[{_N},{_N}\)", Band),
    (rf"{_N}(?:-|to|bis)(?:<|under|unter){_N}", Band),
    (rf"(?:<|under|unter|lessthan|below|youngerthan|_?lt){_N}", lambda stop: Band(0, stop)),
    (rf"{_N}未満", lambda stop: Band(0, stop)),
    (rf"(?:<=|=<|≤|upto){_N}", lambda last: Band(0, last + 1)),
    (rf"{_N}(?:and|or|&)(?:under|younger|less|below)", lambda last: Band(0, last + 1)),
    (rf"(?:>=|=>|≥|_?ge){_N}", lambda start: Band(start, math.inf)),
    (rf"\[{_N},inf[)\]]", lambda start: Band(start, math.inf)),
    (
        rf"{_N}(?:\+|plus|-|~|〜|以上|(?:and|or|&|und)(?:over|older|above|more|up|mehr|älter))",
        lambda start: Band(start, math.inf),
    ),
)
_OVER = re.compile(rf"(?:>|over|above|olderthan){_N}")


def _plain(text: str) -> str:
    return re.sub("[\u2010-\u2015\u2212]", "-", _FILLER.sub("", fold(text))).replace(" ", "")


def _band(text: str) -> Band | None:
    for form, build in _FORMS:
        if found := re.fullmatch(form, _plain(text)):
            band: Band = build(*map(int, found.groups()))
            if band.start < band.stop and band.start <= OLDEST:
                return band if band.stop <= OLDEST else Band(band.start, math.inf)
    return None


def _number(text: str) -> float | None:
    plain = _plain(text)
    return float(plain.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", plain) else None


def looks_like_age(text: str) -> bool:
    return _band(text) is not None or _number(text) is not None or bool(_OVER.fullmatch(_plain(text)))


def _is_open(text: str) -> bool:
    return _plain(text) in ("_open", "open-endedclass")


def is_band(text: str) -> bool:
    return _band(text) is not None or bool(_OVER.fullmatch(_plain(text))) or _is_open(text)


def is_plain_age(text: str) -> bool:
    """A band, or a whole number that an age could be."""
    return is_band(text) or (_plain(text).isdecimal() and len(_plain(text)) < 4 and int(_plain(text)) <= OLDEST)


def _was_a_band(text: str) -> list[Band]:
    """The bands that a spreadsheet could have turned into this date: 05-Sep was 5-9, and Oct-14 was 10-14."""
    parts = re.split(r"[-/. ]+", re.sub(r"[ t]00:00(:00)?$", "", fold(text)))
    months = [_MONTHS.index(part[:3]) + 1 for part in parts if part[:3] in _MONTHS]
    numbers = [int(part) % 100 for part in parts if part.isdecimal()]
    if len(months) + len(numbers) != len(parts) or (len(parts), len(months)) not in ((2, 1), (3, 0), (3, 1)):
        return []
    return sorted({Band(low, high + 1) for low, high in permutations(months + numbers, 2) if low < high and low <= 12})


def _recover(damaged: dict[str, list[Band]], intact: set[Band], starts: set[float]) -> dict[str, Band]:
    """A date is read as a band only if exactly one reading fills a gap between its neighbours."""
    fitting = {
        text: [b for b in bands if not any(b.overlaps(other) and b != other for other in intact)]
        for text, bands in damaged.items()
    }
    for _ in damaged:
        around = intact | {band for bands in fitting.values() for band in bands}
        lower = {band.stop for band in around} | {start + 1 for start in starts}
        upper = {band.start for band in around} | starts
        fitting = {
            text: [band for band in bands if band.start in lower and band.stop in upper]
            for text, bands in fitting.items()
        }
    recovered = {text: bands[0] for text, bands in fitting.items() if len(bands) == 1}
    return recovered if intact else {}


def read_ages(texts: Iterable[str], file: str, exact: bool) -> dict[str, str | Unreadable]:
    """Each cell of an age column as a band's label, a number, `unknown` or `all`.

    The column is read as a whole, since neighbours settle what "over 85", "5-10" and "05-Sep" mean.
    Fractions are accepted only if ages are `exact`, as a patient's is.
    """
    cells = set(texts)
    bands = {text: band for text in cells if (band := _band(text))}
    numbers = {text: number for text in cells if (number := _number(text)) is not None}
    closed = sorted({band for band in bands.values() if not band.is_open and band.start + 1 < band.stop})
    written = [
        band
        for band in closed
        if band.start > 0 or not any(t[0] not in "0123456789" for t in bands if bands[t] == band)
    ]
    if len(written) > 2 and all(first.stop - 1 == second.start for first, second in pairwise(written)):
        caution(
            f"{file}: each age band ends where the next begins, so {written[0]} was read as under {written[1].start}."
        )
        bands = {text: Band(b.start, b.stop - 1) if b in written else b for text, b in bands.items()}
    reached = {band.stop for band in bands.values()} | {number + 1 for number in numbers.values()}
    for text in cells:
        if over := _OVER.fullmatch(_plain(text)):
            age = int(over[1])
            bands[text] = Band(age if age in reached and age + 1 not in reached else age + 1, math.inf)
    damaged = {text: was for text in cells - {*bands, *numbers} if (was := _was_a_band(text))}
    if recovered := _recover(damaged, set(bands.values()), set(numbers.values())):
        mended = listed(f'"{text}" as {band}' for text, band in sorted(recovered.items()))
        caution(f"{file}: a spreadsheet turned age bands into dates. From their neighbours, read {mended}.")

    def read(text: str) -> str | Unreadable:
        if band := bands.get(text) or recovered.get(text):
            return f"{band.start}-{band.start}" if band.stop == band.start + 1 else str(band)
        label = re.sub(r"^(tot|total|unk): ?(?=.)", "", fold(text))
        if is_total(label):
            return TOTAL
        if _is_open(text) and not exact:
            return OPEN
        if is_missing(re.sub(r"^age | age$|^\(再掲\)|^年齢", "", label)):
            return UNKNOWN
        if text in damaged:
            return Unreadable("looks like an age band that a spreadsheet turned into a date")
        if text not in numbers:
            return Unreadable("is not an age, or a band such as 0-14, 85+ or <1")
        if numbers[text] == int(TOTAL_CODE) and not exact:
            return TOTAL_CODE
        if numbers[text] > OLDEST:
            return Unreadable(f"is over {OLDEST}")
        return repr(numbers[text]) if exact or numbers[text].is_integer() else Unreadable("is not a whole age")

    return {text: read(text) for text in cells}


def label_ages(read: Iterable[str]) -> dict[str, str]:
    """The label of each age that `read_ages` gave: a number starts a band that reaches to the next start.

    Beside an OPEN band, the last number is a single year.
    """
    given = set(read)
    ages = given - {UNKNOWN, TOTAL, TOTAL_CODE, OPEN}
    bands = {age: band for age in ages if (band := _band(age))}
    numbers = {age: int(float(age)) for age in ages - set(bands)}
    starts = sorted({*numbers.values(), *(band.start for band in bands.values())})
    following = dict(pairwise([*starts, starts[-1] + 1 if starts and OPEN in given else math.inf]))
    bands |= {age: Band(start, following[start]) for age, start in numbers.items()}
    return {age: str(band) for age, band in bands.items()}
