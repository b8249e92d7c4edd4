about: The band 0-44 holds only patients of 38 to 44. Their lives start there, not at the band's midpoint, whatever the model.
values:
- sql: select onset_age from durations where age_from = 0
  between:
  - 40
  - 42.5
- sql: select years from durations where age_from = 0
  between:
  - 28
  - 37
