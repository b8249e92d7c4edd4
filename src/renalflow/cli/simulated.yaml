# A simulated registry, generated during the build and then read as any registry's files are.
# Its figures describe no real patients. docs/simulation.md gives the true rates.
format_version: 1
title: A simulated kidney registry, 1987-1996

simulation: {patients: 50000, seed: 1}

period: {first_year: 1987, last_year: 1996, followed_to: 1996-12-31}

registry:
  sources: [network, payer, evidence_form, enrolment, census] # the most trusted first

rates:
  by: [[year], [year, sex], [year, race], [year, region], [age]]
  adjust: [age, sex, race]
  standard: 1995
  measures: [incidence, point_prevalence]

death_rates:
  by: [year, age, sex, race, diabetes]

facilities:
  by: [facility, region]

remaining_life:
  by: [[], [sex], [sex, race]]

survival:
  by: [[], [year], [age], [sex], [primary_disease]]
  distributions: [weibull, gompertz]
  adjust: [age, sex]
  cox: {terms: age + sex + diabetes, cohorts: [dialysis, deceased_donor]}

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

frontier: {}

uncertainty: # the hazards and costs of the registry are drawn too
  draws: 1000
  parameters: # illustrative spreads
    economics.treatments.dialysis.disability_weight: {distribution: beta, se: 0.03}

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
