"""The usual spellings of missing values, totals, sexes and yes or no."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from renalflow.names import TOTAL, UNKNOWN, column_name

MOST_SPELLINGS = 20_000
"""A column with more different cells than this holds names or free text, not labels."""

MONTHS = re.findall(r"\w+", "january february march april may june july august september october november december")


class Unreadable(ValueError):
    """A cell cannot be read. The message follows the cell's text, as in: "x" is not a number."""


def fold(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _words(text: str) -> frozenset[str]:
    return frozenset(word.strip() for word in text.split(","))


_NOT_KNOWN = _words(
    ", na, n/a, #n/a, n.a., nan, null, none, \\n, ., ?, -, \u2013, \u2014, missing, unknown, unk, not stated, ns, "
    "not known, not reported, not available, not applicable, unspecified, unbekannt, 不詳"
)
_WITHHELD = re.compile(r"[*.:x]+|(<|<=|≤) ?\d+|suppressed|unreliable|masked|withheld|redacted")
_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?totals?( ?\(.*\)| all.*)?:?|overall|both|both sexes|persons|"
    r"all( ages| age groups| sexes| races| persons| years| regions| causes| patients)?|合計|総数|計|男女計|"
    r"insgesamt|zusammen|total - (gender|sex)"
)
_SEXES = {
    "male": _words(
        "m, male, males, man, men, men+, boy, boys, masculino, masculin, homme, hommes, männlich, männer, 男, 男性"
    ),
    "female": _words(
        "f, w, female, females, woman, women, girl, girls, feminino, femenino, féminin, femme, femmes, "
        "weiblich, frauen, women+, 女, 女性"
    ),
    UNKNOWN: _NOT_KNOWN | {"u"},
}
_LOOK_ALIKE: dict[int, int | None] = {
    **dict.fromkeys((0x00, 0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF)),
    **{wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F) if chr(wide).isalnum()},
}
"""Invisible characters, and full-width letters and digits, which would split one label into two."""
_HOME = _words(
    "home_hemodialysis, home_haemodialysis, hhd, home_hd, hd_home, hd_at_home, home_hemo, home_haemo, home_hdf, "
    "hemodialysis_home, haemodialysis_home, nocturnal_home_hd, nhhd"
)
_FILTRATION = _words("hemodiafiltration, haemodiafiltration, hdf, ol_hdf, olhdf, online_hdf, on_line_hdf")
_AUTOMATED = _words(
    "apd, ccpd, nipd, automated_pd, cycling_pd, assisted_apd, aapd, automated_peritoneal_dialysis, "
    "continuous_cycling_peritoneal_dialysis"
)
_AMBULATORY = _words("capd, assisted_capd, continuous_ambulatory_peritoneal_dialysis")
_CHOICES = {
    "home_hemodialysis": _HOME,
    "hemodiafiltration": _FILTRATION,
    "apd": _AUTOMATED,
    "capd": _AMBULATORY,
    "hemodialysis": _HOME
    | _FILTRATION
    | _words(
        "haemodialysis, hd, hemo, haemo, ichd, center_hemodialysis, in_center_hemodialysis, in_centre_haemodialysis, "
        "centre_hd, center_hd, in_centre_hd, in_center_hd, satellite_hd, hospital_hd"
    ),
    "peritoneal": _AUTOMATED | _AMBULATORY | _words("pd, peritoneal_dialysis"),
    "removal": _words(
        "removed, delisted, other, too_sick, unfit, deteriorated, improved, recovered, refused, declined, withdrew, "
        "withdrawn, patient_choice, transferred, moved, lost"
    ),
    "other_dialysis": _words("dialysis, uncertain_dialysis, unknown_dialysis"),
    "transplant": _words(
        "tx, ktx, transplanted, transplantation, kidney_transplant, graft, functioning_graft, "
        "kidney_transplantation, renal_transplant, preemptive_transplant, pre_emptive_transplant, retransplant"
    ),
    "living_donor": _words("living_donor_transplant, live_donor, live_donor_transplant, ldtx, ldkt"),
    "deceased_donor": _words("deceased_donor_transplant, cadaveric_transplant, cadaver_donor, ddtx, ddkt"),
    "transfer": _words(
        "transferred, unit_transfer, facility_change, change_of_facility, change_of_unit, change_of_centre, "
        "change_of_center, centre_change, center_change"
    ),
    "transfer_in": _words("transferred_in, moved_in, transferin"),
    "transfer_out": _words(
        "transferred_out, transferout, moved, moved_out, moved_away, moved_abroad, emigrated, emigration, relocated"
    ),
    "graft_failure": _words(
        "graft_failed, failed_graft, graft_loss, graft_lost, transplant_failure, transplant_failed, "
        "failed_transplant, tx_failure, return_to_dialysis"
    ),
    "death": _words("died, dead, patient_died"),
    "withdrawal": _words(
        "withdrew, withdrawn, treatment_withdrawn, dialysis_withdrawn, withdrawal_from_dialysis, stopped, "
        "treatment_stopped, stopped_dialysis, discontinued, conservative_care"
    ),
    "modality_change": _words(
        "change_of_modality, changed_modality, modality_switch, change, switch, switched, technique_failure"
    ),
    "alive": _words("0, a, living, false, no, n, censored"),
    "dead": _words("1, d, died, death, deceased, expired, true, yes, y"),
    **{str(number): _words(f"{number:02}, {name}, {name[:3]}") for number, name in enumerate(MONTHS, 1)},
    "recovered": _words(
        "recovery, recovered_function, renal_recovery, recovered_renal_function, recovered_kidney_function, "
        "recovery_of_function, recovery_of_renal_function, recovery_of_kidney_function"
    ),
    "lost": _words("ltfu, loss_to_follow_up, lost_to_follow_up, lost_to_followup"),
    "living": _words("l, ld, live, lrd, lurd, living_donor, living_related, living_unrelated"),
    "deceased": _words("c, d, dd, dbd, dcd, cad, cadaver, cadaveric, deceased_donor"),
    UNKNOWN: _words("u, other"),
}
_AS_A_REASON = {"transfer_out": _words("transfer, transferred"), "death": _words("deceased")}
"""Words that are clear only as the reason for an end."""
_FLAGS = {
    "1": _words("1, true, t, yes, y, event, dead, died, death, deceased, failed"),
    "0": _words("0, false, f, no, n, censored, alive"),
}


def is_missing(text: str) -> bool:
    """For a number, date or age. In a label `NA` may be a region, so there only a blank is missing."""
    return fold(text) in _NOT_KNOWN


MISSING_IDENTIFIERS = ("", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", ".", "?", "-", "missing", "unknown")


def is_withheld(text: str) -> bool:
    return bool(_WITHHELD.fullmatch(fold(text)))


def is_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(fold(text).replace("_", " ")))


def _meaning(text: str, meanings: Mapping[str, Iterable[str]]) -> str | None:
    return next((meaning for meaning, spellings in meanings.items() if fold(text) in spellings), None)


def _without_full_stop(text: str) -> str:
    return re.sub(r"(?<=\w) ?[.。]$", "", text)


def read_label(text: str, column: str) -> str:
    text = text.translate(_LOOK_ALIKE).strip()
    if not text or fold(text) == UNKNOWN:
        return UNKNOWN
    if column == "sex":
        return TOTAL if is_total(text) else _meaning(text, _SEXES) or _meaning(_without_full_stop(text), _SEXES) or text
    return unicodedata.normalize("NFC", " ".join(text.split()))


def read_flag(text: str) -> str | None:
    if is_missing(text):
        return None
    if flag := _meaning(re.sub(r"[.,]0+$", "", _without_full_stop(text)), _FLAGS):
        return flag
    raise Unreadable("is not 1 or 0")


def read_choice(text: str, choices: tuple[str, ...]) -> str | None:
    name = column_name(re.sub(r"(?<=\d)[.,]0+$", "", _without_full_stop(text)))
    for words in (_CHOICES, _AS_A_REASON if "withdrawal" in choices else {}):
        if found := next((choice for choice in choices if name == choice or name in words.get(choice, ())), None):
            return found
    if is_missing(text):
        return None
    raise Unreadable(f"is not one of {', '.join(choices)}")


def read_year(text: str) -> str | None:
    if is_missing(text) or is_total(text):
        return TOTAL if is_total(text) else None
    if year := re.fullmatch(r"(1[89]|2[0-2])[,. ]?(\d\d)([.,]0+)?", re.sub(r"^([12])[,. ]", r"\1", fold(text))):
        return year[1] + year[2]
    raise Unreadable("is not a year of four digits")
