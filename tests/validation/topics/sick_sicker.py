import math

from tests.validation.comparison import ALL, Topic, build, relative

TOPIC = Topic(
    "A declared model: Sick-Sicker",
    75,
    """The model of Alarid-Escudero F et al., *An introductory tutorial on cohort state-transition models in R using a
    cost-effectiveness analysis example* (Medical Decision Making, 2022), declared in the section `model`. The figures
    are those that the authors' repository, DARTH-git/cohort-modeling-tutorial-intro, tests for in its version 0.3.0,
    which corrected its within-cycle weights. The authors use Simpson's rule, which `model.counting` does not offer, so
    the comparison applies those weights to each cycle's value in `model_trace`.""",
)

THEIRS = {
    "usual care": (152281.754738, 21.0318903681),
    "A": (285889.452912, 21.8259368701),
    "B": (260222.079374, 22.5049038291),
    "AB": (380377.893552, 23.4638309628),
}


def chance(rate):
    return 1 - math.exp(-rate)


def treated(cost, effect=0.75, ratio=1):
    sick = {"cost": 4000 + cost, "effect": effect, "to": {"sicker": chance(0.105 * ratio)}}
    return {"states": {"sick": sick, "sicker": {"cost": 15000 + cost}}}


MODEL = {
    "years": 76,
    "counting": "start",
    "states": {
        "healthy": {"start": 1, "cost": 2000, "effect": 1, "to": {"sick": chance(0.15), "dead": {"rate": 0.002}}},
        "sick": {
            "cost": 4000,
            "effect": 0.75,
            "to": {"healthy": chance(0.5), "sicker": chance(0.105), "dead": {"rate": 0.002, "ratio": 3}},
        },
        "sicker": {"cost": 15000, "effect": 0.5, "to": {"dead": {"rate": 0.002, "ratio": 10}}},
        "dead": {},
    },
    "strategies": {
        "usual care": {},
        "A": treated(12000, 0.95),
        "B": treated(13000, ratio=0.6),
        "AB": treated(25000, 0.95, 0.6),
    },
}
SIMPSON = [1 / 3, *[4 / 3, 2 / 3] * 35, 4 / 3, 1 / 3 + 3 / 8, 9 / 8, 9 / 8, 3 / 8]


@TOPIC.compare("Costs and QALYs of the four strategies", relative(1e-9), count=8, show=ALL)
def totals():
    built = build({"model": MODEL})
    for strategy, figures in THEIRS.items():
        rows = [row for row in built.rows("model_trace", strategy=strategy) if row["cycle"]]
        for name, theirs in zip(("cost", "effect"), figures, strict=True):
            yield f"{strategy}: {name}", theirs, sum(SIMPSON[row["cycle"] - 1] * row[name] for row in rows)
