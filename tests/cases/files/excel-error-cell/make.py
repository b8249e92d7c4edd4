from pathlib import Path

import xlsxwriter

Path("raw").mkdir(exist_ok=True)
with xlsxwriter.Workbook("raw/book.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
    sheet = book.add_worksheet()
    for line, row in enumerate(
        [
            ["patient_id", "birth_date", "first_service_date", "death_date"],
            ["p1", "1951-03-01", "2020-01-10"],
            ["p2", "1952-03-01", "2020-01-10"],
        ]
    ):
        sheet.write_row(line, 0, row)
    sheet.write_formula("D3", "=#REF!", None, "#REF!")
