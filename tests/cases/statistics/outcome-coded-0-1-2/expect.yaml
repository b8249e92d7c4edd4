about: R and Stata code censoring as outcome 0. One of five is censored first; then one of four has outcome 1.
values:
- sql: select probability from cumulative_incidence where outcome = '1' and time = 3
  is: 0.25
