from functools import cache

from tests.validation.comparison import ALL, WORST, Topic, absolute, build_bundled, relative

TOPIC = Topic(
    "Menz: the study `prevention`",
    25,
    """The scenario `paper` against Menz FC, *Economics of disease prevention: infectious kidney disease*. He gives no
    probabilities for stages 2 to 4, so their three totals and the entrants of his Table 4 are inputs, and are not
    compared. His Table 1 has two misprints: the total for year 13, 119,330, should read 199,330, which his grand total
    uses; and that year's screening cost, 198,850, is 198,557 at his discount rate. In Table 4, the 2,569 on dialysis
    in year 8 should read 2,605, from which the rest of that row follows; and the 742 deaths of year 5 should
    read 744, a fifth of 3,720. Table 5 carries both errors. His text has 10% of the cohort take the third test, but
    Table 1 counts 15%, and we follow the table.""",
)

TABLE_1 = {
    "tests": [1_300_000, *[50_000] * 14],
    "treated": [50000, 25000, 12500, 6250, 3125, 1563, 781, 390, 195, 98, 49, 24, 12, 6, 3],
    "successes": [25000, 12500, 6250, 3125, 1563, 781, 390, 195, 97, 49, 25, 12, 6, 3, 1],
}
TABLE_2 = {
    "entering": [12500, 6250, 3125, 1563, 782, 391, 195, 98, 49, 25, 13, 6, 3, 2, 1],
    "sick": [2500, 2000, 1244, 704, 381, 200, 104, 53, 27, 14, 7, 3, 2, 1],
    "well": [1250, 1187, 809, 483, 269, 144, 76, 39, 20, 10, 5, 3, 1, 1],
    "cured": [2500, 1875, 1181, 680, 372, 197, 102, 53, 27, 14, 7, 3, 2, 1],
    "deaths": [1250, 1500, 1031, 610, 338, 180, 94, 48, 25, 13, 6, 3, 2, 1],
}
ENTERING_STAGE_2 = [17500, 9688, 5172, 2701, 1391, 709, 359, 181, 91, 46, 23, 11, 6, 3, 1]
TABLE_4 = {
    "on_dialysis": [2144, 3720, 3959, 3402, 2605, 1862, 1272, 842, 545, 347, 219, 137, 84, 51, 31, 18, 11],
    "rehabilitated": [1286, 2232, 2375, 2041, 1563, 1117, 763, 505, 327, 208, 132, 82, 51, 31, 18, 11, 7],
    "dialysis_deaths": [429, 744, 792, 680, 521, 372, 254, 168, 109, 69, 44, 27, 17, 10, 6, 4, 2],
    "transplants": [2573, 3178, 2519, 1707, 1085, 671, 409, 247, 149, 89, 55, 32, 19, 10, 6, 4, 2],
}
TOTALS = {
    "programme_cost": (26_432_480, 26_432_374),
    "stage_1": (4_555_536, 4_555_998),
    "dialysis": (16_035_607, 16_056_167),
    "transplantation": (16_662_042, 16_653_537),
}


@cache
def built():
    return build_bundled("prevention")


def yearly(table, columns, first=1, **where):
    for column, figures in columns.items():
        for year, theirs in enumerate(figures, first):
            yield f"year {year}: {column}", theirs, built().one(table, scenario="paper", year=year, **where)[column]


def ours(item):
    return built().one("cost_benefit", scenario="paper", item=item)["present_value"]


@TOPIC.compare(
    "Table 6, present values",
    relative(0.0015),
    count=5,
    reason="He rounds people and discount factors. Most of the difference for dialysis is the misprint in year 8.",
    show=ALL,
)
def printed_totals():
    yield from ((item, printed, ours(item)) for item, (printed, _) in TOTALS.items())
    yield "benefits", 69_884_350, ours("benefits")


@TOPIC.compare("The same, against his method worked separately without rounding", absolute(0.5), count=4, show=ALL)
def unrounded_totals():
    return ((item, exact, ours(item)) for item, (_, exact) in TOTALS.items())


@TOPIC.compare("Table 1, people", absolute(2), count=45, show=WORST)
def table_1():
    return yearly("prevention_programme", TABLE_1)


@TOPIC.compare("Table 2, people", absolute(2), count=86, show=WORST)
def table_2():
    yield from yearly("prevention_stages", TABLE_2, stage="stage_1")
    for label, *pair in yearly("prevention_stages", {"entering": ENTERING_STAGE_2}, stage="stage_2"):
        yield f"{label} stage 2", *pair


@TOPIC.compare("Table 3, present values of years 1 to 5", relative(0.002), count=5, show=WORST)
def table_3():
    values = [1_275_000, 1_407_368, 894_541, 489_806, 251_230]
    return yearly("prevention_stages", {"present_value": values}, stage="stage_1")


@TOPIC.compare("Table 4, people", absolute(2), count=68, reason="With its two misprints corrected.", show=WORST)
def table_4():
    return yearly("prevention_treatment", TABLE_4, first=4)


@TOPIC.compare("Table 5, present values of years 4 to 7", relative(0.002), count=4, show=WORST)
def table_5():
    values = [2_042_447, 3_279_570, 3_233_530, 2_572_478]
    return yearly("prevention_treatment", {"dialysis_present_value": values}, first=4)
