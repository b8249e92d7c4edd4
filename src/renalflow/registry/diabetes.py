"""Which causes of kidney failure are diabetes, whether they are written as words or as codes."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from renalflow.problems import listed

_NAMED = (
    r"diabet|diyabet|\bdiab\b|kimmelstiel|zuckerkrank|suikerziekte|sukkersy|cukrzyc|cukorbeteg"
    r"|диабет|διαβητ|糖尿病|당뇨|سكري"
    r"|\b(?:(?:t(?:ype)? ?[12] ?)?dm(?: ?t?[12]|i{1,2})?|t[12]d|dt[12]|n?iddm|dn?id|dmn?id|dkd|dn|mody|lada)\b"
)
_ICD = r"(?<![\w.])(?:e(?:0[89]|1[0-4])(?:\.?\d[\dx]{0,3}|\.x)?|n08\.?3\d?|2(?:49|50)\.[\dx]{1,2}[a-z]?)(?!\w)"
_DIABETES = re.compile(f"{_NAMED}|{_ICD}")

_NOT = (
    r"\b(?:non?|not|never|without|w/o|other than|excl\w*|except|family history|pre|pra|prae|sans|pas|sin|sem|nao"
    r"|senza|nicht|kein\w*|ohne|niet|geen|zonder|ikke|icke|ej|nie|bez|не|без|пре|пред|μη)|非|비"
)
_LINKS = r"(?:\W+(?:due|to|of|by|from|caused|related|known|evidence|history|a|de|type|[12]|i{1,2})\b)*"
_DENIED = re.compile(
    rf"(?:{_NOT}){_LINKS}[ .-]*(?:{_NAMED})|\b(?:non|no)dm\b"
    rf"|(?:{_NAMED})\w*(?: mellitus)?\W+(?:no|none|absent|neg|negative|excluded|ruled out|false)\W*$"
    r"|insipid|несахарн|αποιο|phosphate? ?diabet|diabetes renalis|糖尿病以外"
)

_PLAIN_WORDS = (
    r"diab\w{0,9}|mellitus|n(?:e|ph)\w{0,2}ropat\w{1,3}|glomerulosclerosis|kidney|renal|disease|type?|tipo|[12]|i{1,2}"
    r"|non|insulin|dependent|in|with|no|histology|histologically|proven|sucre|糖尿病性?(?:腎症|肾病)?"
)


@dataclass(frozen=True)
class Numbering:
    """A list of diagnoses whose codes can be bare numbers, as patterns.

    `shape` is what any of its codes looks like, `usual` are those that a kidney registry would have from it.
    """

    name: str
    shape: str
    usual: str
    diabetes: str


# The ERA's codes are as the UK Renal Registry lists them (renalreg/registry-codes: edta_prd and edta2_to_edta).
# Of the numbers that are diabetes in ICD-9, the list of 2012 has 2495 and 2509, for other diseases.
_NUMBERINGS = (
    Numbering(
        "the ERA's old codes",
        r"\d\d?",
        r"0|1[0-79]|2[0-59]|3[0-49]|4[0-39]|5[0-49]|6[0136]|7[0-689]|8\d|9[0-69]",
        "8[01]",
    ),
    Numbering("the ERA's codes of 2012", r"\d{4}", r"(?!249[^5]|250[^9])[123]\d{3}", "2316|2328|2337|2344"),
    Numbering(
        "ICD-9 codes",
        r"\d{3,5}",
        r"(189|203|223|239|249|25[03]|27[0-7]|28[237]|4[0-4]\d|5[7-9]\d|6[04]\d|710|7[5-9]\d|866|9[689]\d)\d{0,2}",
        r"(249|250)\d{0,2}",
    ),
)
OLD_CODES, CODES_OF_2012, _ = _NUMBERINGS
LEAST_FIT = 0.75


@dataclass
class Verdict:
    """`named` say that they are diabetes. `numbered` are, in the list that the other numbers fit. `doubtful` would
    be in a list that they do not fit, and are not taken."""

    named: list[str] = field(default_factory=list)
    numbered: dict[str, list[str]] = field(default_factory=dict)
    doubtful: dict[str, list[str]] = field(default_factory=dict)

    @property
    def taken(self) -> list[str]:
        return [*self.named, *(label for labels in self.numbered.values() for label in labels)]


def folded(label: str) -> str:
    """In lower case, without accents, and with plain spaces and hyphens."""
    bare = "".join(each for each in unicodedata.normalize("NFKD", label.casefold()) if not unicodedata.combining(each))
    return re.sub(r"[\u2010-\u2015]", "-", unicodedata.normalize("NFC", bare)).replace("_", " ")


def number_in(label: str) -> str | None:
    """Exports pad a code with zeros, or add .0 to it."""
    found = re.fullmatch(r"(?:prd|edta)? ?0*([0-9]{1,5}?)(?:\.0+|[az])?", folded(label))
    return found[1] if found else None


def support_of(numbers: set[str]) -> dict[Numbering, int]:
    """The lists that the numbers of their shape fit, each with how many numbers are in it alone."""
    homes = {number: [each for each in _NUMBERINGS if re.fullmatch(each.usual, number)] for number in numbers}
    support = {}
    for numbering in _NUMBERINGS:
        shaped = [found for number, found in homes.items() if re.fullmatch(numbering.shape, number)]
        if sum(map(bool, shaped)) >= LEAST_FIT * len(shaped):
            support[numbering] = shaped.count([numbering])
    return support


def fits(number: str, numbering: Numbering, support: dict[Numbering, int]) -> bool:
    """Whether the column bears that list out, and better than any other that has the number."""
    rivals = [each for each in support if each is not numbering and re.fullmatch(each.usual, number)]
    return numbering in support and all(support[numbering] > support[rival] for rival in rivals)


def judge(labels: Iterable[str]) -> Verdict:
    """`labels` are all the values of the column, since a bare number means nothing alone."""
    verdict, numbers = Verdict(), {}
    for label in labels:
        if _DIABETES.search(text := folded(label)):
            if not _DENIED.search(text):
                verdict.named.append(label)
        elif number := number_in(label):
            numbers[label] = number
    support = support_of(set(numbers.values()))
    for label, number in numbers.items():
        for numbering in (each for each in _NUMBERINGS if re.fullmatch(each.diabetes, number)):
            found = verdict.numbered if fits(number, numbering, support) else verdict.doubtful
            found.setdefault(numbering.name, []).append(label)
    return verdict


def _may_be_quoted(label: str) -> bool:
    """Only codes and the usual words are: any other text could tell of one patient, or name them."""
    words = re.findall(r"\w+(?:\.\w+)?", folded(label))
    return all(_DIABETES.fullmatch(word) or re.fullmatch(_PLAIN_WORDS, word) for word in words)


def remarks(verdict: Verdict) -> Iterator[str]:
    """What a reader of the results should know. It may be published."""
    place, remedy = "patients, primary_disease", "list all the values that are diabetes under registry.diabetes"
    quoted = [label for label in verdict.named if _may_be_quoted(label)]
    parts = [listed(quoted, 30)] if quoted else []
    parts += [f"{listed(labels, 30)}, read as {name}" for name, labels in verdict.numbered.items()]
    if len(quoted) < len(verdict.named):
        parts.append("free text that names it, which `renalflow check` lists")
    if not parts:
        yield f"No primary_disease in patients is diabetes. If any is, {remedy}."
    elif [label.lower() for label in verdict.taken] != ["diabetes"]:
        yield f"{place}: these are taken as diabetes: {'; '.join(parts)}. To confirm or change that, {remedy}."
    for name, labels in verdict.doubtful.items():
        yield (
            f"{place}: {listed(labels, 30)} would be diabetes in {name}, but the other numbers do not bear that list"
            f" out, so it is not taken as such. If it is, {remedy}."
        )
