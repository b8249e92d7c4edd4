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
