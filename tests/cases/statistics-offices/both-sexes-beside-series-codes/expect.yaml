about: Statistics Canada's layout for databases. Each series has its own VECTOR and COORDINATE, which only number the series.
  Northland in 2021 has 460,000 males and 470,000 females, so 930,000 people, and 186 cases are 200 per million. Any office's
  row for both sexes is a total, whatever its spelling and whatever codes stand beside it. This download should not need
  `columns` either.
values:
- sql: select population from rates where grouped_by = ''
  is: 930000
- sql: select crude_rate from rates where grouped_by = ''
  is: 200
