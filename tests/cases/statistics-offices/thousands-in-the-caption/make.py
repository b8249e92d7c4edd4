import xlsxwriter

ROWS = [
    ["Invented populations"],
    ["People by age and country, 2015-2020"],
    [],
    [""] * 7 + ["People of both sexes, by age group (thousands)"],
    [
        "Index",
        "Variant",
        "Region, subregion, country or area *",
        "Notes",
        "Country code",
        "Type",
        "Reference date (as of 1 July)",
        "0-19",
        "20-64",
        "65+",
    ],
    [1, "Estimates", "Islands", "", 800, "Label/Separator", 2020, "...", "...", "..."],
    [2, "Estimates", "Northland", "", 901, "Country/Area", 2015, 1210.125, 2950.5, 700.75],
    [3, "Estimates", "Northland", "", 901, "Country/Area", 2020, 1200.5, 3000.25, 799.25],
    [4, "Estimates", "Southland", 1, 902, "Country/Area", 2015, 610.375, 1400.5, 210.625],
    [5, "Estimates", "Southland", 1, 902, "Country/Area", 2020, 620.875, 1450.125, 240.5],
]
with xlsxwriter.Workbook("raw/prospects.xlsx") as book:
    sheet = book.add_worksheet("ESTIMATES")
    for line, row in enumerate(ROWS):
        sheet.write_row(line, 0, row)
