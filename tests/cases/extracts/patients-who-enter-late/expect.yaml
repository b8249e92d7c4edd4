about: The registry opened in 2020 with the patients then alive, and p5 moved in from abroad. entry_date is the first day
  on which it would have learnt of a death. Nobody is counted or at risk before it, and a patient who enters more than registry.gap_days
  after the first service is not incident. Only p3 and p4 are at risk when p3 dies.
values:
- sql: select coalesce(sum(cases), 0) from counts where measure = 'incidence' and year = 2020
  is: 2
- sql: select coalesce(sum(cases), 0) from counts where measure = 'point_prevalence' and year = 2020
  is: 3
- sql: select coalesce(sum(cases), 0) from counts where measure = 'point_prevalence' and year = 2021
  is: 4
- sql: select survival from survival where cohort = 'all_esrd' and time = 1
  is: 0.5
- sql: select sum(days) from exposure where cohort = 'all_esrd' and year = 2021
  is: 1401
