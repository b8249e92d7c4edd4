# Menz FC. Economics of disease prevention: infectious kidney disease.
# raw/prevention/README.md says which figures are his.
format_version: 1
title: Screening for kidney infections (Menz), with an illustrative budget

inputs:
  stage_losses: raw/prevention/stage_losses.csv
  treatment_entrants: raw/prevention/treatment_entrants.csv
  cohorts: raw/prevention/illustrative_cohorts.csv
  unit_costs: raw/prevention/illustrative_unit_costs.csv

prevention:
  discount_rate: 0.08
  scenarios:
    paper:
      note: Menz's hypothetical programme
      screening: {people: 1000000, prevalence: 0.05, confirming_tests: [0.15, 0.15], test_cost: 10}
      rescreening: {until_year: 15}
      treatment: {cost: 100, success: 0.5, in_stage_2: 0.5}
      stages: # He gives no probabilities for stages 2 to 4, so their losses and the entrants to treatment are inputs.
        stage_1:
          first_year: {sick: 0.20, cured: 0.20, progress: 0.40, die: 0.10}
          after_sick: {sick: 0.25, cured: 0.10, progress: 0.25, die: 0.30}
          after_well: {sick: 0.10, cured: 0.30, progress: 0.25, die: 0.10}
          bed_days: 1
          until_year: 15 # where his Table 2 stops
      dialysis: {share: 0.5, cost: 1000, die: 0.2, transplant: 0.2, rehabilitated: 0.6, until_year: 20} # and Table 4
      transplantation: {cost: 1000, die: 0.5}
      values: {bed_day: 10, death: 1000}
    illustrative:
      like: paper
      note: illustrative probabilities for recurrence and stages 2 to 4, not evidence
      treatment: {recurrence: [0.1, 0.05]}
      dialysis: {until_year: null}
      stages:
        stage_1: {until_year: null}
        stage_2:
          first_year: {sick: 0.25, progress: 0.50, die: 0.15}
          after_sick: {sick: 0.25, progress: 0.40, die: 0.30}
          after_well: {sick: 0.20, progress: 0.40, die: 0.10}
          bed_days: 5
        stage_3:
          first_year: {sick: 0.20, progress: 0.50, die: 0.25}
          after_sick: {sick: 0.15, progress: 0.45, die: 0.35}
          bed_days: 20
        stage_4:
          first_year: {sick: 0, progress: 0.75, die: 0.25}
          bed_days: 60

frontier: {}

# All figures below are illustrative.
economics:
  currency: dollars
  discount_rate: 0.08
  threshold: 2500
  treatments:
    illustrative_dialysis: {disability_weight: 0.25}
    illustrative_transplant: {disability_weight: 0.1}

budget:
  total: 30000000
  resources: {physician_hours: 250000}
  programmes:
    illustrative_screening: {scenario: illustrative, uses: {physician_hours: 0.1}}
    illustrative_dialysis: {treatment: illustrative_dialysis, at_least: 1000, uses: {physician_hours: 50}}
    illustrative_transplant: {treatment: illustrative_transplant, at_most: 1500, uses: {physician_hours: 80}}

sensitivity: # how dear a test may be before the programme stops paying
  outcomes: ["cost_benefit.present_value[item=net_benefit]"]
  break_even:
    prevention.scenarios.paper.screening.test_cost: {outcome: "cost_benefit.present_value[scenario=paper, item=net_benefit]"}

publish: {suppress_below: 0} # no figure is of real people
