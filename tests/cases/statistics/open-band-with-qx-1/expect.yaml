about: An abridged table has qx = 1 for 85+, as all do. Its rates follow a Gompertz law under which 6.0 years are left at
  85.
values:
- sql: select years from life_expectancy where age_from = 85
  between:
  - 5.4
  - 6.6
