from pathlib import Path

AGES = ["unter 1 Jahr", *(f"{n}-Jährige" for n in range(1, 85)), "85 Jahre und mehr"]
lines = ["Tabelle: 00000-0001", "Erfundene Einwohner: Nordland, Stichtag, Altersjahre;;;;", "Nordland;;;;"]
lines += [";;Geschlecht;Geschlecht;Geschlecht", ";;männlich;weiblich;Insgesamt"]
for year, male, female in [(2018, 900, 1100), (2019, 1000, 1200), (2020, 1100, 1300)]:
    lines += [f"31.12.{year};{age};{male};{female};{male + female}" for age in AGES]
    lines.append(f"31.12.{year};Insgesamt;{86 * male};{86 * female};{86 * (male + female)}")
lines += [
    "__________",
    '"Alle Zahlen sind erfunden.',
    "",
    'Eine Fußnote über drei Zeilen."',
    "Stand: 01.02.2021 / 10:00:00",
]
Path("raw/bevoelkerung.csv").write_text("\n".join(lines) + "\n", encoding="cp1252")
