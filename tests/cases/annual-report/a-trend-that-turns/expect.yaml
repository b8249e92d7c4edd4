about: The true rate changes by 5% a year until 2009, then by -2%. Up to two joinpoints are allowed, and one is right.
values:
- sql: select count(*) from rate_segments
  is: 2
- sql: select min(last_year) from rate_segments
  is: 2009
- sql: select annual_percent_change from rate_segments where first_year = 2009
  between:
  - -2.2
  - -1.8
