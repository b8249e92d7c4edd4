"""The two sets of conventions for patient rows. A draft writes out both, so that the choice is seen."""

from collections.abc import Iterator

from renalflow.drafting.lines import GUESS, Line

USUAL = "the usual conventions outside the United States"
USRDS = "the conventions of USRDS 1998"

# Each section's keys, with the value and its meaning in the usual set, and then in that of USRDS 1998.
_KEYS = {
    "registry": {
        "entry_day": (("1", "followed from the first day"), ("91", "followed from day 91")),
        "settled_days": (("0", "a change of modality counts at once"), ("60", "the 60-day rule")),
        "deaths_after_last_seen": (
            ("count", "a death after the last visit counts"),
            ("censor", "follow-up ends on last_seen_date"),
        ),
    },
    "events": {
        "excluded_causes": (("[]", "no cause of death removes a patient"), ("[aids]", "in no death rate")),
        "censored_causes": (("[]", "every death counts"), ("[accident, overdose]", "these deaths do not count")),
        "censor_at": (("[lost, recovered]", "time at risk ends there"), ("[]", "at risk after loss or recovery")),
    },
    "survival": {
        "censor_at": (("[lost, recovered]", "censored there"), ("[]", "followed after loss or recovery")),
    },
}


def _set_lines(which: int, sections: list[str], off: bool) -> Iterator[Line]:
    for section in sections:
        yield Line(f"{section}:", off=off)
        for key, choices in _KEYS[section].items():
            value, meaning = choices[which]
            yield Line(f"  {key}: {value}", meaning, off=off)


def convention_lines(chosen: str, with_survival: bool) -> Iterator[Line]:
    """Without `with_survival`, that section is about another table than the patients'."""
    sections = [section for section in _KEYS if with_survival or section != "survival"]
    for which, name in enumerate((USUAL, USRDS)):
        yield Line("")
        if name == chosen:
            yield Line("", f"{name} apply. Keep one of the two sets", GUESS)
        else:
            yield Line("", f"Or else {name}:")
        yield from _set_lines(which, sections, off=name != chosen)
