from pathlib import Path

import xlsxwriter

Path("raw").mkdir(exist_ok=True)
with xlsxwriter.Workbook("raw/book.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
    sheet = book.add_worksheet()
    for line, row in enumerate([["age", "new", "population"], ["0-64", 4, 1000], ["65+", 16, 1000]]):
        sheet.write_row(line, 0, row)
    old = book.add_worksheet("old")
    for line, row in enumerate([["age", "cases", "population"], ["0-64", 2, 1000], ["65+", 8, 1000]]):
        old.write_row(line, 0, row)
    old.hide()
