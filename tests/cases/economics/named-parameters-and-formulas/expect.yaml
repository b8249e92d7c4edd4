about: >-
  The hip replacement model of Briggs, Claxton and Sculpher, Decision Modelling for Health Economic Evaluation (2006),
  example 3.5, as an economist writes it. The four totals and the ICER are the book's, as R's heemod tests them; the
  scenarios are from the same matrices multiplied apart. `model.parameters` names numbers, steps and formulas, and a
  strategy's `parameters` replace them. Any number of a state or transition may be a formula: + - * / ^, brackets,
  exp, log, sqrt, min and max of numbers, parameters and the clocks age, year and time_in_state, which are read at a
  cycle's start as steps are. It is parsed, and never run as Python. A parameter has an address, so it is drawn or
  varied once for every place that uses it: both strategies' costs are then straight lines in the one draw, with
  slopes in the ratio (610.311818 - 579) / (512.434658 - 394).
values:
- sql: select cost from model_options where strategy = 'standard'
  is: 512.434658
  within: 1.0e-07
- sql: select effect from model_options where strategy = 'standard'
  is: 14.6531896
  within: 1.0e-07
- sql: select cost from model_options where strategy = 'new'
  is: 610.311818
  within: 1.0e-07
- sql: select effect from model_options where strategy = 'new'
  is: 14.69770986
  within: 1.0e-07
- sql: select icer from frontier where strategy = 'new'
  is: 2198.486665
  within: 1.0e-07
- sql: select result from sensitivity where name = 'men' and outcome = 'model_options.cost' and option = 'standard'
  is: 607.0348992
  within: 1.0e-07
- sql: select result from sensitivity where name = 'men' and outcome = 'model_options.effect' and option = 'new'
  is: 12.6366272
  within: 1.0e-07
- sql: select result from sensitivity where name = 'ageing' and outcome = 'model_options.effect' and option = 'standard'
  is: 14.01952574
  within: 1.0e-07
- sql: select corr(a.cost, b.cost) from draws a join draws b using (draw) where a.strategy = 'new' and b.strategy = 'standard'
  is: 1.0
  within: 1.0e-06
- sql: select stddev(a.cost) / stddev(b.cost) from draws a join draws b using (draw) where a.strategy = 'new' and b.strategy
    = 'standard'
  is: 0.2643805
  within: 1.0e-05
