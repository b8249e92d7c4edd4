about: 'The layout of Destatis''s GENESIS tables. The columns of dates and ages have no header, and the figures are for
  31 December. The population of mid-2020 is the mean of the year ends around it: 86 ages x (1,000 + 1,100) / 2 = 90,300
  males, and 86 x (1,200 + 1,300) / 2 = 107,500 females. The build should say that it took that mean.'
values:
- sql: select population from rates where grouped_by = 'sex' and sex = 'male'
  is: 90300
- sql: select population from rates where grouped_by = 'sex' and sex = 'female'
  is: 107500
says:
- 31.{1,3}(December|12)|mid-year|1 July
