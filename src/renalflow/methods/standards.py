"""The built-in standard populations.

who2000, segi and us2000 are the standard millions in 19 age groups of the US National Cancer Institute's
SEER programme: WHO 2000-2025 (Ahmad et al. 2001), World (Segi 1960) and United States 2000.
esp2013 is Eurostat's European Standard Population 2013, per 100,000, with 90+ as its top band.
"""

from renalflow.methods.ages import Band, from_starts

_SEER_AGES = [0, 1, *range(5, 90, 5)]

# fmt: off
_STANDARDS = {
    "who2000": (_SEER_AGES, [
        17917, 70652, 86870, 85970, 84670, 82171, 79272, 76073, 71475, 65877,
        60379, 53681, 45484, 37187, 29590, 22092, 15195, 9097, 6348,
    ]),
    "segi": (_SEER_AGES, [
        24000, 96000, 100000, 90000, 90000, 80000, 80000, 60000, 60000, 60000,
        60000, 50000, 40000, 40000, 30000, 20000, 10000, 5000, 5000,
    ]),
    "us2000": (_SEER_AGES, [
        13818, 55317, 72533, 73032, 72169, 66478, 64529, 71044, 80762, 81851,
        72118, 62716, 48454, 38793, 34264, 31773, 26999, 17842, 15508,
    ]),
    "esp2013": (list(range(0, 95, 5)), [
        5000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000,
        7000, 6500, 6000, 5500, 5000, 4000, 2500, 1500, 1000,
    ]),
}
# fmt: on

NAMES = tuple(_STANDARDS)


def standard_population(name: str) -> dict[Band, int]:
    starts, people = _STANDARDS[name]
    return dict(zip(from_starts(starts), people, strict=True))
