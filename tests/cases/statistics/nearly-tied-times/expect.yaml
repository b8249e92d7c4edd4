about: 'Times were computed as differences of decimal years, so equal ones differ in the last digit. Those censored at 0.3
  are at risk for the death: 3/4.'
values:
- sql: select survival from survival where cohort = 'all' and time = 1
  is: 0.75
