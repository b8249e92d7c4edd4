# A renalflow study. Each section switches one analysis on: keep those that you have tables for.
# Paths start from the project folder. In renalflow's repository, docs/study-file.md lists every key,
# and docs/tables.md every column.
# `renalflow check` says what is wrong with it, and `renalflow init DIR --from FILES` drafts one from your files.
format_version: 1
title: My study

inputs:
  # To start from patients' rows, use these in place of counts, exposure and survival_times, and choose conventions below.
  # patients:                               # patient_id; birth_date, birth_year or age_at_start; first_service_date,
  #                                         # entry_date, death_date, last_seen_date, sex; modality, transplant_date
  #   path: raw/patients.csv
  #   columns: {patient_id: ID, birth_date: DOB}
  #   date_format: DD/MM/YYYY
  # treatments: raw/treatments.csv          # patient_id, start_date, modality; end_date, end_reason
  # transplants: raw/transplants.csv        # patient_id, transplant_date; donor, failure_date

  # To start from tables of totals, use these. Rates need the population either way.
  counts: raw/counts.csv                    # age, cases; and year, sex or any other stratum
  population: raw/population.csv            # age, population, and the same strata
  # exposure: raw/exposure.csv              # age, deaths, person_years
  # life_table: raw/life_table.csv          # age, and qx, mx or ex
  # unit_costs: raw/unit_costs.csv          # treatment, when, amount
  # survival_times:                         # the longer form, for a file with names of its own
  #   path: raw/follow_up.csv
  #   columns: {time: days, event: died}    # our name: theirs
  #   values: {sex: {1: male, 2: female}}   # their value: ours
  #   where: {country: NO}                  # the rows to keep

# period: {first_year: 2010, last_year: 2020, followed_to: 2020-12-31}

# For patients' rows, which conventions apply? Switch these on, with `censor_at` under survival, for the usual ones
# outside the United States. Left off, they are those of USRDS 1998, which are on the right.
# registry:
#   entry_day: 1                            # USRDS 1998: 91
#   settled_days: 0                         # USRDS 1998: 60
#   deaths_after_last_seen: count           # USRDS 1998: censor
# events:
#   excluded_causes: []                     # USRDS 1998: [aids]
#   censored_causes: []                     # USRDS 1998: [accident, overdose]
#   censor_at: [lost, recovered]            # USRDS 1998: []

rates:
  # by: [[year], [year, sex]]               # the groupings to report; [] is everyone
  standard: who2000                         # or segi, esp2013, us2000, a year, or input
  per: 1000000

# death_rates:
#   by: [year, age, sex]
#   model: age_mid * sex + C(year)          # none for observed rates only

# remaining_life: {max_age: 100}

# survival:
#   by: [[], [age]]
#   ages: [0, 45, 65, 75]
#   censor_at: [lost, recovered]            # USRDS 1998: []
#   time_unit: days
#   distributions: [weibull, lognormal]

# duration: {model: pooled}                 # needs life_table, and the patients' ages

# economics:                                # patients from counts, durations from survival
#   currency: EUR
#   discount_rate: 0.03
#   treatments:
#     dialysis: {disability_weight: 0.231}  # Kaminota 2001

publish:                                    # the files in results/study/publish/
  suppress_below: 11                        # counts from 1 to 10 are hidden
  round_to: 5                               # the others are rounded; remove it for USRDS files, under CMS's rule
  tables: report                            # only the tables behind the report's exhibits
