about: >-
  `rate: {curve: COHORT}` takes a transition from the chosen fit of that cohort as a whole. Its clock is the time in
  the state, and a cycle's hazard is the rise of the cumulative hazard over that cycle, so the trace gives the curve
  back at any cycle length. No ageing correction is added. R's survreg gives scale 12.47396 and shape 0.587397.
  Everyone gets a graft at the end of year 1, so cycle 5 holds 100 × S(4), and the effect is 100 × the sum of S(0) to
  S(13). A probabilistic analysis draws the fit's parameters, as it does for pathways: 400,000 draws from survreg's
  covariance give limits of 572 and 945.
values:
- sql: select people from model_trace where strategy = 'usual' and state = 'graft' and cycle = 5
  is: 59.88799015
  within: 1.0e-05
- sql: select people from model_trace where strategy = 'new_drug' and state = 'graft' and cycle = 15
  is: 52.61932712
  within: 1.0e-05
- sql: select effect from model_options where strategy = 'usual'
  is: 777.1495537
  within: 1.0e-05
- sql: select effect_lower from intervals where strategy = 'usual'
  between:
  - 545
  - 600
- sql: select effect_upper from intervals where strategy = 'usual'
  between:
  - 925
  - 965
