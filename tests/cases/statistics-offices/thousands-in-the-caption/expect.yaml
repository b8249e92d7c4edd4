about: The layout of the UN's World Population Prospects. Only the caption over the age columns says that they are in thousands.
  Country 901 has 1,200.5 + 3,000.25 + 799.25 thousand people in 2020, so 5,000,000. Either apply the unit and say so, or
  stop and ask for `units`. This download should need only the path and the country.
values:
- sql: select population from rates where grouped_by = ''
  is: 5000000
says:
- thousand
