about: A Stata %tm column counts months from January 1960, so 723 is April 2020.
values:
- sql: select coalesce(sum(cases), 0) from counts where measure = 'incidence' and year = 2020
  is: 1
- sql: select coalesce(sum(cases), 0) from counts where measure = 'incidence' and year = 2021
  is: 1
