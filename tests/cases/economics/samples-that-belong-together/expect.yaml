about: >-
  Samples from a bootstrap or a network meta-analysis come in sets, which the column `draw` marks, as it does in
  `strategies`. Values of one draw must be taken together. In every draw here the new utility is 0.05 above the usual
  one, which is worth 1,000 for a cost of 500. So the new option is certainly best, and information is worth nothing.
values:
- sql: select probability from evpi where chosen
  is: 1.0
  within: 1.0e-07
- sql: select evpi from evpi where chosen
  between:
  - -1.0e-06
  - 1.0e-06
- sql: select stddev(effect) from draws where strategy = 'base'
  is: 0.0615
  within: 0.15
