about: A pseudonymised extract gives the year of birth only. It is taken as 1 July, and the user is told so.
values:
- sql: select coalesce(sum(cases), 0) from counts where measure = 'incidence' and age_from = 60
  is: 1
- sql: select coalesce(sum(cases), 0) from counts where measure = 'incidence' and age_from = 65
  is: 1
- sql: select coalesce(sum(cases), 0) from counts where measure = 'incidence' and age_from = 30
  is: 1
says:
- 1 July
