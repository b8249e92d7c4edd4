from pathlib import Path

import pandas as pd

Path("raw").mkdir(exist_ok=True)
pd.DataFrame(
    {
        "patient_id": pd.Categorical(["A1", "B4", "C7"]),
        "birth_date": ["1951-03-01", "1962-03-01", "1988-03-01"],
        "first_service_date": "2020-01-10",
    }
).to_stata("raw/patients.dta", write_index=False)
pd.DataFrame({"patient_id": pd.Categorical(["C7"]), "transplant_date": "2020-06-01", "donor": "living"}).to_stata(
    "raw/transplants.dta", write_index=False
)
