# A simulated registry, generated during the build and then read as any registry's files are.
# Its figures describe no real patients. docs/simulation.md gives the true rates.
format_version: 1
title: A simulated kidney registry, 1987-1996

simulation: {patients: 50000, seed: 1, extended: true}

period: {first_year: 1987, last_year: 1996, followed_to: 1996-12-31, reported_to: 1997-06-30}

registry:
  sources: [network, payer, evidence_form, enrolment, census] # the most trusted first
  era_groups: true

rates:
  by: [[year], [year, sex], [year, race], [year, region], [year, modality], [age]]
  adjust: [age, sex, race]
  standard: 1995
  measures: [incidence, point_prevalence]
  joinpoints: 1

death_rates:
  by: [year, age, sex, race, diabetes]

facilities:
  by: [facility, region]

remaining_life:
  by: [[], [sex], [sex, race]]

survival:
  by: [[], [year], [age], [sex], [primary_disease]]
  cohorts: # besides the usual ones, and those of the waiting list
    [living_donor_graft_death_censored, deceased_donor_graft_death_censored, peritoneal_technique, prevalent_dialysis]
  distributions: [weibull, gompertz]
  adjust: [age, sex]
  cox: {terms: age + sex + diabetes, cohorts: [dialysis, deceased_donor], at: {age: 60, sex: male}}
  net: {cohorts: [dialysis, deceased_donor, living_donor]}
  half_life: true
  funnel: {terms: age + sex + diabetes, cohorts: [dialysis]}

duration: {model: pooled}

payments:
  price_year: 1996
  by: [[], [year], [age], [sex], [race], [diabetes], [daily_modality]]

economics:
  currency: dollars
  discount_rate: 0.03
  threshold: 50000
  ages: [0, 20, 45, 65, 75]
  treatments: # the median weights of Kaminota 2001
    dialysis: {disability_weight: 0.231}
    living_donor: {disability_weight: 0.1}
    deceased_donor: {disability_weight: 0.1}

pathways: # hazards, waits, costs and weights all come from the results above

burden: {ages: [0, 20, 45, 65, 75]}

model: # more home dialysis against usual care. Deaths and technique failure are the registry's; the rest is illustrative
  years: 20
  first_year: 1997
  start_age: 60
  parameters:
    home_share: 0.15
    death: {death_rates: dialysis}
    home_ratio: 1
    centre_cost: 50000
    home_cost: 40000
    centre_utility: 0.56
    home_gain: 0.02
  sources: {death: the simulated registry}
  states:
    centre:
      entrants: 1000 * (1 - home_share)
      costs: {dialysis: centre_cost, transport: 2500}
      effect: centre_utility
      to: {dead: {rate: death}}
    home:
      entrants: 1000 * home_share
      start_cost: 6000
      costs: {dialysis: home_cost}
      effect: centre_utility + home_gain
      to: {dead: {rate: death, ratio: home_ratio}, moved_to_centre: {rate: {curve: peritoneal_technique}, cost: 5000}}
    moved_to_centre:
      costs: {dialysis: centre_cost, transport: 2500}
      effect: centre_utility
      to: {dead: {rate: death}}
    dead:
  strategies:
    usual_care: {}
    more_at_home: {parameters: {home_share: 0.35}}
  budget_impact: {years: 5, current: usual_care, uptake: {more_at_home: {year: {1997: 0.25, 1998: 0.5, 1999: 1}}}}

frontier: {comparator: [usual_care, dialysis_only, base, none]}

uncertainty: # the hazards and costs of the registry are drawn too
  draws: 1000
  parameters: # illustrative spreads
    economics.treatments.dialysis.disability_weight: {distribution: beta, se: 0.03}
    model.parameters.home_ratio: {distribution: lognormal, se: 0.1}
    model.parameters.home_cost: {distribution: gamma, se: 6000}
    model.parameters.home_gain: {distribution: normal, se: 0.02}
  evppi:
    home_survival: [home_ratio]
    home_cost: [home_cost]
    registry: [estimates]

caseload: # stock, entrants and probabilities are the registry's; costs, capacity and policies are illustrative
  horizon_years: 10
  first_year: 1996
  ages: [0, 45, 65]
  entrant_variation: poisson
  costs: {centre: 50000, home: 40000, transplant: 90000, graft: 15000}
  capacity: {physicians: 2000, centre_places: 16000}
  scenarios:
    base: {home_share: 0.15}
    more_at_home: {home_share: 0.35}
    age_limit_75: {home_share: 0.15, age_limit: 75}

publish: {round_to: 5, tables: report}
