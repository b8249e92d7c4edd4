about: The layout of the Human Mortality Database. A life table's sex is only in its title and file name. Populations have
  a column for each sex and their total, and a year in which the borders moved comes twice, as 2019- and 2019+. There are
  75,002 females and 72,051 males on 1 January of both 2020 and 2021. Death rates are the same at all ages, so life expectancy
  is 1 / 0.0125 = 80 years for females and 1 / 0.016 = 62.5 for males.
values:
- sql: select population from rates where grouped_by = 'sex' and sex = 'female'
  is: 75002
- sql: select population from rates where grouped_by = 'sex' and sex = 'male'
  is: 72051
- sql: select years from life_expectancy where sex = 'female' and age = '0' order by year desc limit 1
  is: 80
  within: 0.001
- sql: select years from life_expectancy where sex = 'male' and age = '0' order by year desc limit 1
  is: 62.5
  within: 0.001
