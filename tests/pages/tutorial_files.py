"""The tutorial's three simulated files, with the untidiness of real ones. Nobody in them exists."""

import math
from datetime import date, timedelta
from random import Random

YEARS = range(2018, 2023)
END = date(2022, 12, 31)
PATIENTS = 600

# A band's name, first age, width, people of each sex in the first year, and share of the new patients.
BANDS = (
    ("Under 20", 0, 20, 84_000, 2),
    ("20-44", 20, 25, 118_000, 15),
    ("45-64", 45, 20, 96_000, 35),
    ("65-74", 65, 10, 38_000, 27),
    ("75 and over", 75, 15, 27_000, 21),
)


def histories():
    """Each patient's identifier, sex, dates of birth, start and death, and treatments."""
    random = Random(1).random  # the one method whose numbers are the same in every Python

    def after(day, rate):
        return day + timedelta(1 + int(-math.log(1 - random()) / rate * 365.25))

    ages = [(first, width) for _, first, width, _, share in BANDS for _ in range(share)]
    for number in range(1, PATIENTS + 1):
        first, width = ages[int(random() * len(ages))]
        age = first + random() * width
        start = END - timedelta(int(random() * 365 * len(YEARS)))
        death = after(start, 0.015 * math.exp(0.035 * age))
        treatments = [(start, "PD" if random() < 0.25 else "HD")]
        if (graft := after(start, 0.15)) < min(death, END) and age < 70:
            treatments.append((graft, "TX"))
            death = after(graft, 0.03)
        sex = 1 if random() < 0.6 else 2
        yield f"{number:04}", sex, start - timedelta(int(age * 365.25)), start, death, treatments


def files():
    extract = ["Simulated kidney registry: nobody in it exists", "", "ID;Gender;DOB;RRT start;Date of death"]
    therapy = ["ID,Start date,Therapy"]
    for patient, sex, birth, start, death, treatments in histories():
        born = f"31/02/{birth.year}" if patient == "0057" else f"{birth:%d/%m/%Y}"
        extract.append(f"{patient};{sex};{born};{start:%d/%m/%Y};{f'{death:%d/%m/%Y}' if death <= END else ''}")
        therapy += [f"{patient},{day},{modality}" for day, modality in treatments]
    extract.append(extract[100])
    census = ["Simulated population on 1 July", "Sex,Age group," + ",".join(f"POP{year}" for year in YEARS)]
    for sex, at_old_ages in (("Male", 0.9), ("Female", 1.1)):
        rows = {
            name: [round(people * at_old_ages ** (first / 75) * (1 + first / 4000) ** n) for n in range(len(YEARS))]
            for name, first, _, people, _ in BANDS
        }
        rows["Total"] = list(map(sum, zip(*rows.values(), strict=True)))
        census += [f"{sex},{name}," + ",".join(f'"{people:,}"' for people in row) for name, row in rows.items()]
    named = {"extract": extract, "therapy": therapy, "census": census}
    return {f"docs/tutorial/{name}.csv": "\n".join(lines) + "\n" for name, lines in named.items()}
