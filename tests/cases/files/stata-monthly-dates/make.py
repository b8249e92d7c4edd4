from pathlib import Path

import pandas as pd

Path("raw").mkdir(exist_ok=True)
frame = pd.DataFrame(
    {
        "patient_id": ["p1", "p2"],
        "birth_date": pd.to_datetime(["1951-03-01", "1952-07-01"]),
        "first_service_date": pd.to_datetime(["2020-04-01", "2021-09-01"]),
    }
)
frame.to_stata("raw/patients.dta", write_index=False, convert_dates={"birth_date": "td", "first_service_date": "tm"})
