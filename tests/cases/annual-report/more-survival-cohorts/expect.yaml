about: Further cohorts, on request. Of the first deceased-donor grafts, p4's is censored at death on day 123 and p1's fails
  on day 215. Of the two on peritoneal dialysis, p3 changes to hemodialysis for good (death and transplant would censor).
  Five are on dialysis at the end of 2020, of whom p7 dies in 2021 and p5 is censored at a transplant before that; `year`
  is the year followed.
values:
- sql: select survival from survival where cohort = 'deceased_donor_graft_death_censored' and time = 0.5 and year is null
  is: 1
- sql: select survival from survival where cohort = 'peritoneal_technique' and time = 0.9 and year is null
  is: 0.5
- sql: select survival from survival where cohort = 'prevalent_dialysis' and time = 0.9 and year = 2021
  is: 0.75
