about: Eurostat's TSV layout. The first column packs five labels with commas, a number may have flags after it, ":" is missing
  and sex T is the total. Y_OPEN starts after the last age that has a figure, which is 84 in XA and 99 in XB. XA has 85
  x 100 + 400 = 8,900 females and 85 x 110 + 200 = 9,550 males, of whom 600 are 85 or over. It is the same on 1 January
  2020 and 2021, so also in mid-2020. (The office's five-year table has bands such as Y_GE75 beside those that they sum.)
values:
- sql: select population from rates where grouped_by = 'sex' and sex = 'female'
  is: 8900
- sql: select population from rates where grouped_by = 'sex' and sex = 'male'
  is: 9550
- sql: select population from rate_cells where grouped_by = '' and age = '85+'
  is: 600
