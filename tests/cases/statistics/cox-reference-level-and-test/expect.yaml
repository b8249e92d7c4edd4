about: 'From R''s survival 3.5: coxph with that reference level, and cox.zph with its default transform. The global test has
  the term NULL.'
values:
- sql: select hazard_ratio from hazard_ratios where term like '%east%'
  is: 0.5694851
  within: 1.0e-05
- sql: select statistic from cox_tests where term = 'unit'
  is: 26.71319
  within: 0.0001
- sql: select statistic from cox_tests where term is null
  is: 27.76812
  within: 0.0001
