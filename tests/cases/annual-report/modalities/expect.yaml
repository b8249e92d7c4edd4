about: Modality on day 1 and day 91, and prevalence per million by modality. `therapy` is the finer kind where the file gives
  one (home_hemodialysis, capd, apd), and else the modality. p5 has a pre-emptive transplant and later a second one.
values:
- sql: select coalesce(sum(patients), 0) from modality_counts where measure = 'day_1' and year = 2020 and modality = 'hemodialysis'
  is: 4
- sql: select coalesce(sum(patients), 0) from modality_counts where measure = 'day_1' and year = 2020 and modality = 'transplant'
  is: 1
- sql: select coalesce(sum(patients), 0) from modality_counts where measure = 'day_91' and year = 2020 and modality = 'dead'
  is: 1
- sql: select coalesce(sum(patients), 0) from modality_counts where measure = 'day_91' and year = 2020 and modality = 'hemodialysis'
    and therapy = 'home_hemodialysis'
  is: 1
- sql: select coalesce(sum(patients), 0) from modality_counts where measure = 'year_end' and year = 2021 and modality = 'peritoneal'
    and therapy = 'apd'
  is: 1
- sql: select crude_rate from rates where year = 2020 and modality = 'hemodialysis'
  is: 4
- sql: select coalesce(sum(cases), 0) from counts where measure = 'transplants' and year = 2020
  is: 3
- sql: select coalesce(sum(cases), 0) from counts where measure = 'retransplants' and year = 2021
  is: 1
- sql: select coalesce(sum(cases), 0) from counts where measure = 'preemptive_transplants' and year = 2020
  is: 1
