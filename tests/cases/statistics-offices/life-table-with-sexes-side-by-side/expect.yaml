about: 'The layout of the ONS national life tables: a sheet for each three years, and males and females side by side under
  a header of two rows. Death rates are the same at all ages, so life expectancy is one over the rate. In the latest sheet
  that is 1 / 0.016 = 62.5 years for males and 1 / 0.0125 = 80 for females.'
values:
- sql: select years from life_expectancy where sex = 'male' and age = '0' order by year desc limit 1
  is: 62.5
  within: 0.001
- sql: select years from life_expectancy where sex = 'female' and age = '0' order by year desc limit 1
  is: 80
  within: 0.001
- sql: select years from life_expectancy where sex = 'female' and age = '65' order by year desc limit 1
  is: 80
  within: 0.001
