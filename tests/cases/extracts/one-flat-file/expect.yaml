about: A unit's spreadsheet has one row for each patient, with the first modality and the transplant in it. With no table
  of treatments or transplants, these columns serve. p4's graft fails in its first year and p3's does not.
values:
- sql: select coalesce(sum(patients), 0) from modality_counts where measure = 'year_end' and year = 2020 and modality = 'transplant'
  is: 3
- sql: select coalesce(sum(patients), 0) from modality_counts where measure = 'year_end' and year = 2020 and modality = 'peritoneal'
  is: 1
- sql: select coalesce(sum(cases), 0) from counts where measure = 'deceased_donor' and year = 2020
  is: 2
- sql: select coalesce(sum(cases), 0) from counts where measure = 'living_donor' and year = 2020
  is: 1
- sql: select survival from survival where cohort = 'deceased_donor_graft' and time = 1
  is: 0.5
