about: >-
  A payer wants each year's spending, not discounted, with and without a gradual change (ISPOR's guide, Sullivan et
  al. 2014). Under `model.budget_impact`, those who start or enter in a year take each strategy of `uptake` in that
  year's share and keep it; the rest have `current`. Costs are counted as `counting` says. There are 1,200, 1,160 and
  1,128 patients, of whom 120, 156 and 224.8 are at home and save 8,000 each, while 120, 60 and 100 are trained for
  12,000. The model's own totals stay discounted.
values:
- sql: select count(*) from budget_impact
  is: 3
- sql: select current_cost from budget_impact where year = 2030
  is: 36000000.0
  within: 1.0e-07
- sql: select new_cost from budget_impact where year = 2030
  is: 36480000.0
  within: 1.0e-07
- sql: select impact from budget_impact where year = 2030
  is: 480000.0
  within: 1.0e-07
- sql: select impact from budget_impact where year = 2031
  is: -528000.0
  within: 1.0e-07
- sql: select current_cost from budget_impact where year = 2032
  is: 33840000.0
  within: 1.0e-07
- sql: select impact from budget_impact where year = 2032
  is: -598400.0
  within: 1.0e-07
- sql: select cost from model_options where strategy = 'centre'
  is: 288306049.3
  within: 1.0e-07
