about: 'The first unit has no deaths. The others can still be compared, with the first that has deaths as reference: R''s
  coxph without unit a.'
values:
- sql: select min(hazard_ratio) from hazard_ratios where hazard_ratio > 0.01
  is: 0.4005384
  within: 0.001
