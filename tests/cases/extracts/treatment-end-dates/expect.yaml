about: 'Episodes have an end_date and perhaps an end_reason. p2 recovers, p3 moves away and p5 just stops. p4 changes modality.
  p6 stops dialysis nine days before dying: a gap of up to registry.gap_days (30) before the next row or the death is no loss.
  So five are prevalent at the end of 2020, and p1 and p4 at the end of 2021.'
values:
- sql: select coalesce(sum(cases), 0) from counts where measure = 'point_prevalence' and year = 2020
  is: 5
- sql: select coalesce(sum(cases), 0) from counts where measure = 'point_prevalence' and year = 2021
  is: 2
- sql: select coalesce(sum(cases), 0) from counts where measure = 'lost' and year = 2021
  is: 2
- sql: select sum(deaths) from exposure where cohort = 'dialysis'
  is: 1
