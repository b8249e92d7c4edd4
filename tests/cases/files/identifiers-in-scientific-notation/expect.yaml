about: A spreadsheet saved long identifiers as 9.43477E+11, so different patients have the same one.
refuses:
- patient_id
- scientific
