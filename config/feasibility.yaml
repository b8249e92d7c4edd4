# Tables 2 and 4 of Majone 1975; raw/feasibility/README.md gives the source.
format_version: 1
title: Chronic renal failure and first transplants (Majone 1975)

inputs:
  counts: raw/feasibility/patients_by_age.csv
  survival_points:
    path: raw/feasibility/transplant_survival.csv
    units: {survival: percent}

rates:
  by: [[], [age]]
  standard: who2000
  per: 100000

survival:
  time_unit: years
  through: [2, 5]
