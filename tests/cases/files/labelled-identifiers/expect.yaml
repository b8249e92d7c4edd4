about: 'Stata''s encode leaves identifiers as numbers with value labels, numbered anew in each file. The label is the identifier:
  only C7 has the transplant.'
values:
- sql: select coalesce(sum(cases), 0) from counts where measure = 'living_donor' and year = 2020 and age_from = 30
  is: 1
