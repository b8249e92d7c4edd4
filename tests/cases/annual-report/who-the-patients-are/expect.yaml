about: Median and quartiles of exact age, and of years since the first service, for each measure. The middle new patient is
  55.0; all prevalent at the end of 2021 began 721 days before.
values:
- sql: select median from patient_summary where measure = 'incidence' and year = 2020 and quantity = 'age' and modality is
    null
  is: 55.02
  within: 0.002
- sql: select median from patient_summary where measure = 'point_prevalence' and year = 2021 and quantity = 'years_treated'
    and modality is null
  is: 1.975
  within: 0.003
