about: Dates were saved as midnight in a zone east of Greenwich, so every instant is 23:00 UTC of the day before.
values:
- sql: select coalesce(sum(cases), 0) from counts where measure = 'incidence' and year = 2021
  is: 3
or_refuses:
- zone
