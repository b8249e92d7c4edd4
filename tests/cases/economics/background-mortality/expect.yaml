about: >-
  `rate: life_table` is the general population's death rate at each person's age, from the study's own life table, and
  `ratio` makes it a standardised mortality ratio. A year's survival is (1 - qx) to the power of the ratio. The life
  years are the sum of those alive at the start of each of the five years.
values:
- sql: select effect from model_options where strategy = 'general'
  is: 731.9663665
  within: 1.0e-07
- sql: select effect from model_options where strategy = 'kidney_disease'
  is: 698.1505728
  within: 1.0e-07
- sql: select people from model_trace where strategy = 'kidney_disease' and state = 'alive' and cycle = 5
  is: 121.4757269
  within: 1.0e-07
