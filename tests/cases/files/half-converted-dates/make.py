import datetime as dt
from pathlib import Path

import xlsxwriter

Path("raw").mkdir(exist_ok=True)
with xlsxwriter.Workbook("raw/book.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
    sheet = book.add_worksheet()
    for line, row in enumerate(
        [["patient_id", "birth_date", "first_service_date", "death_date"]]
        + [
            [
                f"p{i}",
                "1950-03-01",
                dt.date(2020, i % 12 + 1, i % 5 + 1) if i % 3 == 0 else f"{13 + i % 15}/0{i % 5 + 1}/2020",
            ]
            for i in range(30)
        ]
    ):
        sheet.write_row(line, 0, row)
