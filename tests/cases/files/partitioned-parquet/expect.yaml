about: Spark and Arrow write a column into the folders' names.
values:
- sql: select crude_rate from rates where year = 2021
  is: 10
