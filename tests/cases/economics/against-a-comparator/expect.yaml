about: >-
  A submission compares each option with usual care, whatever the frontier says. `frontier.comparator` names it, and
  `increments` has a row for each other option. `verdict` is dominant (no dearer and no worse), dominated, or else
  cost_effective or not_cost_effective by the sign of the incremental net benefit; the first two have no `icer`. Net
  health benefit is the net benefit over the threshold. With draws, `increment_intervals` has the means and limits,
  and the `probability` that the incremental net benefit is over 0. For home it is normal, with mean 0.05 × 20,000 +
  4,000 and standard deviation 4,000. It is also what a tornado or a break-even value should follow, since it keeps
  its comparator and never goes missing.
values:
- sql: select count(*) from increments where compared_with = 'centre'
  is: 4
- sql: select incremental_cost from increments where strategy = 'home'
  is: -4000.0
  within: 1.0e-07
- sql: select incremental_effect from increments where strategy = 'home'
  is: 0.05
  within: 1.0e-07
- sql: select verdict from increments where strategy = 'home'
  is: dominant
- sql: select icer is null from increments where strategy = 'home'
  is: true
- sql: select incremental_net_benefit from increments where strategy = 'home'
  is: 5000.0
  within: 1.0e-07
- sql: select icer from increments where strategy = 'daily'
  is: 60000.0
  within: 1.0e-07
- sql: select verdict from increments where strategy = 'daily'
  is: not_cost_effective
- sql: select incremental_net_health_benefit from increments where strategy = 'daily'
  is: -0.2
  within: 1.0e-07
- sql: select icer from increments where strategy = 'twice_weekly'
  is: 100000.0
  within: 1.0e-07
- sql: select verdict from increments where strategy = 'twice_weekly'
  is: cost_effective
- sql: select verdict from increments where strategy = 'night'
  is: dominated
- sql: select icer from frontier where strategy = 'daily'
  is: 200000.0
  within: 1.0e-07
- sql: select incremental_net_benefit_lower from increment_intervals where strategy = 'home'
  between:
  - -3300
  - -2400
- sql: select incremental_net_benefit_upper from increment_intervals where strategy = 'home'
  between:
  - 12400
  - 13300
- sql: select probability from increment_intervals where strategy = 'home'
  between:
  - 0.88
  - 0.91
- sql: select at_low from tornado where outcome = 'increments.incremental_net_benefit' and option = 'home'
  is: 9000.0
  within: 1.0e-07
- sql: select at_high from tornado where outcome = 'increments.incremental_net_benefit' and option = 'home'
  is: -3000.0
  within: 1.0e-07
- sql: select value from break_even
  is: 31000.0
  within: 1.0e-05
