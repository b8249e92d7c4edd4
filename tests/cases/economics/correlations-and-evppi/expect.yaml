about: >-
  `uncertainty.correlations` joins two parameters by a normal copula, so each keeps its own distribution.
  `uncertainty.evppi` names groups of parameters, and the table `evppi` gives the expected value of learning each
  group, by analysis and threshold, on the scale of `evpi`. The estimator must not take the net benefit to be linear
  in them, though here it is, so that the answer is exact: with mean m = 200, and s the standard deviation of the
  incremental net benefit's expectation given the group, it is s × φ(m / s) - m × Φ(-m / s). s is 600 for the utility,
  800 - 0.5 × 500 for the new cost, 700 for both costs, and 922 for everything.
values:
- sql: select corr(a.cost, b.cost) from draws a join draws b using (draw) where a.strategy = 'new' and b.strategy = 'base'
  between:
  - 0.48
  - 0.52
- sql: select stddev(cost) from draws where strategy = 'new'
  is: 800.0
  within: 0.02
- sql: select evpi from evpi where threshold = 20000
  is: 276.43
  within: 0.04
- sql: select evppi from evppi where name = 'utility' and threshold = 20000
  is: 152.54
  within: 0.06
- sql: select evppi from evppi where name = 'new_cost' and threshold = 20000
  is: 133.77
  within: 0.06
- sql: select evppi from evppi where name = 'both_costs' and threshold = 20000
  is: 190.58
  within: 0.06
