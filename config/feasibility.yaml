# Tables 2, 4 and 5 and the caseload example of Majone 1975; raw/feasibility/README.md gives the source.
format_version: 1
title: Chronic renal failure and first transplants (Majone 1975)

inputs:
  counts: raw/feasibility/patients_by_age.csv
  strategies: raw/feasibility/strategies.csv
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

caseload:
  horizon_years: 20
  costs: {centre: 15000} # dollars a year
  staff: {physicians: 0.1, nurses: 0.2, technicians: 0.35} # he gives three or four technicians to ten patients
  scenarios:
    base: # his numerical example
      stay: [0.7, 0.7, 0.8, 0.9, 0.9]
      entrants: 20000
      not_dialysed: 12000
    illustrative_age_limit: # his stay and total entrants; the age split, policy and capacity are not his
      stay: [0.7, 0.7, 0.8, 0.9, 0.9]
      ages:
        younger: {from_age: 0, entrants: 13000}
        older: {from_age: 60, entrants: 7000}
      age_limit: 60
      accepted: 0.9
      not_dialysed: 12000
      capacity: {cost: 800000000, physicians: 4000, nurses: 10000}

frontier: {}

publish: {suppress_below: 0} # every figure is already public
