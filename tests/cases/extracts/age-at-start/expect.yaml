about: The extract gives completed years of age at the first service. The birthday is taken to be half a year before, so p1
  is 65 by the end of 2020.
values:
- sql: select coalesce(sum(cases), 0) from counts where measure = 'incidence' and age_from = 60
  is: 1
- sql: select coalesce(sum(cases), 0) from counts where measure = 'incidence' and age_from = 65
  is: 1
- sql: select coalesce(sum(cases), 0) from counts where measure = 'incidence' and age_from = 0
  is: 1
- sql: select coalesce(sum(cases), 0) from counts where measure = 'point_prevalence' and year = 2020 and age_from = 65
  is: 2
