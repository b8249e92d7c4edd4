from functools import cache
from itertools import product

import yaml

from renalflow.project import WORKFLOW
from tests.harness import read_csv
from tests.validation.comparison import ALL, WORST, Tolerance, Topic, absolute, build, build_bundled, relative

TOPIC = Topic(
    "Kaminota 2001: the study `japan`",
    10,
    """Tables 3 to 5 of Kaminota M, *Keio J Med* 2001;50(2):100-108, against ours from his printed Tables 1 and 2 and
    unit costs. Money is in thousand yen.""",
)

DALYS = ("yll", "yld", "with_treatment", "without_treatment", "averted_per_patient")
COLUMNS = (*DALYS, "averted", "per_patient", "cost", "ratio")
# His columns H to M (Table 3), N and O (Table 4) and P (Table 5).
TABLES = {
    "dialysis": {
        "0-9": (3.2, 7.6, 10.7, 35.7, 25.0, 624, 156_355, 3_908_869, 6_259),
        "10-19": (2.7, 7.8, 10.4, 36.0, 25.6, 3_023, 151_523, 17_879_694, 5_915),
        "20-29": (2.5, 6.9, 9.4, 31.9, 22.5, 13_620, 142_357, 86_268_081, 6_334),
        "30-39": (4.1, 5.1, 9.2, 26.0, 16.7, 20_109, 116_052, 139_378_604, 6_931),
        "40-49": (5.4, 3.4, 8.8, 19.8, 11.0, 34_911, 87_700, 277_395_654, 7_946),
        "50-59": (6.0, 2.0, 7.9, 14.1, 6.2, 34_433, 58_697, 327_940_847, 9_524),
        "60-69": (4.9, 1.1, 6.0, 9.1, 3.1, 23_144, 38_865, 288_224_033, 12_453),
        "70-79": (3.1, 0.6, 3.7, 5.1, 1.4, 7_321, 25_963, 139_915_248, 19_112),
        "80-89": (1.6, 0.3, 1.9, 2.3, 0.4, 825, 17_369, 35_293_026, 42_755),
        "90+": (0.6, 0.2, 0.8, 0.9, 0.1, 8, 14_322, 1_317_649, 170_834),
    },
    "living_donor": {
        "0-9": (17.3, 1.9, 19.2, 35.7, 16.5, 177, 30_537, 327_851, 1_851),
        "10-19": (10.6, 2.6, 13.1, 36.0, 22.9, 1_131, 35_240, 1_738_561, 1_537),
        "20-29": (19.5, 1.3, 20.7, 31.9, 11.1, 1_465, 18_668, 2_452_835, 1_675),
        "30-39": (10.5, 1.6, 12.0, 26.0, 14.0, 2_233, 25_550, 4_088_525, 1_831),
        "40-49": (9.6, 1.0, 10.7, 19.8, 9.2, 536, 20_437, 1_196_344, 2_232),
        "50+": (4.0, 1.1, 5.1, 14.1, 9.0, 198, 26_277, 577_663, 2_913),
    },
    "deceased_donor": {
        "0-9": (27.5, 0.8, 28.4, 35.7, 7.3, 12, 21_985, 35_423, 2_992),
        "10-19": (18.5, 1.8, 20.3, 36.0, 15.7, 67, 29_146, 123_274, 1_852),
        "20-29": (16.7, 1.5, 18.2, 31.9, 13.6, 352, 26_363, 679_646, 1_932),
        "30-39": (12.4, 1.4, 13.8, 26.0, 12.2, 865, 26_455, 1_880_844, 2_174),
        "40-49": (10.1, 1.0, 11.1, 19.8, 8.8, 510, 23_718, 1_380_531, 2_706),
        "50+": (5.4, 0.9, 6.3, 14.1, 7.8, 86, 26_401, 292_455, 3_399),
    },
}
TOTALS = {
    "dialysis": (138_019, 1_317_521_706, 9_546),
    "living_donor": (5_740, 10_381_779, 1_809),
    "deceased_donor": (1_892, 4_392_173, 2_322),
}
OLD = ("70-79", "80-89", "90+")
ROUNDED = ("duration", "life_at_onset", "life_at_exit")

PRINTED = "Our durations and life expectancies are those he printed, to one decimal; his results imply more digits."


@cache
def japan():
    return build_bundled("japan")


@cache
def within_rounding():
    """Dialysis, once for each way of moving the rounded inputs by 0.05."""
    corners = {f"corner_{at}": moves for at, moves in enumerate(product((-0.05, 0.05), repeat=len(ROUNDED)))}
    printed = [row for row in read_csv(WORKFLOW / "raw/japan/cohorts.csv") if row["treatment"] == "dialysis"]
    economics = yaml.safe_load((WORKFLOW / "config/japan.yaml").read_text(encoding="utf-8"))["economics"]
    built = build(
        {"economics": economics | {"treatments": {name: {"disability_weight": 0.231} for name in corners}}},
        cohorts=[
            row | {"treatment": name} | {key: float(row[key]) + move for key, move in zip(ROUNDED, moves, strict=True)}
            for name, moves in corners.items()
            for row in printed
        ],
        unit_costs=[{"treatment": name, "when": "every_year", "amount": 5888.4} for name in corners],
    )
    return {age: [result(built, name, age) for name in corners] for age in TABLES["dialysis"]}


def result(built, treatment, age):
    dalys, costs, ratios = (
        built.one(t, treatment=treatment, age=age) for t in ("dalys", "costs", "cost_effectiveness")
    )
    return dalys | costs | ratios


def bands(old):
    for treatment, ages in TABLES.items():
        for age, figures in ages.items():
            if (age in OLD) == old:
                yield f"{treatment} {age}", dict(zip(COLUMNS, figures, strict=True)), result(japan(), treatment, age)


@TOPIC.compare("Totals", relative(0.002), count=9, show=ALL, reason=PRINTED)
def totals():
    for treatment, figures in TOTALS.items():
        for name, theirs in zip(("averted", "cost", "ratio"), figures, strict=True):
            yield f"{treatment}: {name}", theirs, result(japan(), treatment, None)[name]


@TOPIC.compare("DALYs per patient", absolute(0.1), count=110, show=WORST, reason=PRINTED)
def dalys_per_patient():
    for label, theirs, ours in (*bands(old=False), *bands(old=True)):
        for name in DALYS:
            yield f"{label}: {name}", theirs[name], ours[name]


@TOPIC.compare("Cost per patient, to age 69", relative(0.005), count=19, show=WORST, reason=PRINTED)
def costs_per_patient():
    for label, theirs, ours in bands(old=False):
        yield label, theirs["per_patient"], ours["per_patient"]


@TOPIC.compare("Cost per DALY, to age 69", relative(0.005), count=19, show=ALL, reason=PRINTED)
def ratios():
    for label, theirs, ours in bands(old=False):
        yield label, theirs["ratio"], ours["ratio"]


@TOPIC.compare(
    "Dialysis: DALYs, costs and cost per DALY at every age",
    Tolerance("what rounding allows"),
    count=40,
    show=("60-69: averted", *(f"{age}: ratio" for age in OLD)),
    reason="""At high ages durations are short, and the DALYs averted are a small difference of two figures, so the
    single decimal shows. Each of his figures, as rounded, lies in the range that the pipeline gives when the duration
    and the two life expectancies move by ±0.05.""",
)
def dialysis():
    for age, figures in TABLES["dialysis"].items():
        theirs, ours = dict(zip(COLUMNS, figures, strict=True)), result(japan(), "dialysis", age)
        for name in ("averted", "per_patient", "cost", "ratio"):
            reach = [corner[name] for corner in within_rounding()[age]]
            edge = max(reach) if theirs[name] > ours[name] else min(reach)
            yield f"{age}: {name}", theirs[name], ours[name], abs(edge - ours[name]) + 0.5  # he prints whole numbers


@TOPIC.compare(
    "Transplants: DALYs and cost of each band",
    Tolerance("0.5% and half a patient", relative=0.005),
    count=24,
    show=("living_donor 30-39: averted", "deceased_donor 0-9: averted"),
    reason="""His transplant counts by age are fractions, printed rounded: Table 4 implies 1.6 deceased-donor patients
    aged 0-9, where Table 1 has 2.""",
)
def transplants():
    for label, theirs, ours in bands(old=False):
        if ours["treatment"] != "dialysis":
            for name in ("averted", "cost"):
                yield f"{label}: {name}", theirs[name], ours[name], 0.5 * ours[name] / ours["patients"]


@TOPIC.compare(
    "Ratios behind Figures 3 to 5",
    absolute(0.5),
    count=11,
    reason="His figures are charts without numbers, so these are his formulas worked separately.",
    show=ALL,
)
def sensitivity_analyses():
    worked = {
        ("discount_rate = 0", "10-19"): (6234, 1473, 1729),
        ("discount_rate = 0.1", "10-19"): (5940, 1778, 2248),
        ("weight_statistic = third_quartile", "10-19"): (6829, 1806, 2177),
        ("age_weight.k = 1", "70-79"): (19455,),
        ("age_weight.k = 0", "70-79"): (12844,),
    }
    for (change, age), ratios in worked.items():
        for treatment, ratio in zip(TABLES, ratios, strict=False):
            row = japan().one("sensitivity", changes=f"economics.{change}", option=treatment, detail=age)
            yield f"{change}: {treatment}, {age}", ratio, row["result"]
