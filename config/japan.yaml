# Kaminota M. Cost-effectiveness analysis of dialysis and kidney transplants in Japan.
# Keio J Med 2001;50(2):100-108.
format_version: 1
title: Dialysis and kidney transplants in Japan, 1995 (Kaminota 2001)

inputs:
  cohorts: raw/japan/cohorts.csv
  disability_weights: raw/japan/disability_weights.csv
  unit_costs: raw/japan/unit_costs.csv

economics:
  currency: thousand yen
  discount_rate: 0.03
  age_weight: {k: 1, beta: 0.04, c: 0.16243}
  threshold: 3716 # GDP per head in 1995
  treatments:
    dialysis: {health_state: dialysis}
    living_donor: {health_state: transplant}
    deceased_donor: {health_state: transplant}

sensitivity:
  outcomes: [cost_effectiveness.ratio]
  sweeps: # his Figures 3, 4 and 5
    economics.discount_rate: [0, 0.01, 0.03, 0.05, 0.07, 0.1]
    economics.age_weight.k: [0, 0.25, 0.5, 0.75, 1]
    economics.weight_statistic: [minimum, first_quartile, median, third_quartile, maximum]
  tornado: # ours; the ranges of a fifth are illustrative
    economics.discount_rate: [0, 0.1]
    economics.age_weight.k: [0, 1]
    economics.weight_statistic: [first_quartile, third_quartile]
    unit_costs.amount: {times: [0.8, 1.2]}

publish: {suppress_below: 0} # every figure is already public
