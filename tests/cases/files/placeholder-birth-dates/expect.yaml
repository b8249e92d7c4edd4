about: The source system writes 1900-01-01 for an unknown birth. Nobody starts dialysis at 120.
values:
- sql: select coalesce(sum(cases), 0) from counts where measure = 'incidence' and age_from >= 80
  is: 0
says:
- '1900'
or_refuses:
- '1900'
