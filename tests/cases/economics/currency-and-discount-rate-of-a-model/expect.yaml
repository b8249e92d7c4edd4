about: >-
  `economics` is the only place to name a currency, so a study that has only a model must be able to have that section
  without treatments. The model takes its currency and threshold from there. It should take the discount rate too, as
  pathways do, which makes 1,000 a year for 30 years worth 19,035.77. If it keeps its own 3% (20,188.45), a warning
  must say that the two rates differ.
values:
- sql: select threshold from frontier where analysis = 'model'
  is: 30000
- sql: select abs(cost - 19035.77) < 0.01 or (abs(cost - 20188.45) < 0.01 and exists (select 1 from warnings where message
    ilike '%discount%')) from model_options
  is: true
