about: 'Survival times that were summed before release: `weight` is the number of patients that a row stands for, 100 in
  all. Survival at two years is (1 - 10/100) x (1 - 5/85) = 0.8470588.'
values:
- sql: select survival from survival where time = 2
  is: 0.8470588
  within: 1.0e-06
says:
- is taken as the number of patients
