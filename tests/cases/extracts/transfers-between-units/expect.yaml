about: A timeline has rows that only move a patient to another unit. The modality goes on.
values:
- sql: select coalesce(sum(patients), 0) from modality_counts where measure = 'year_end' and year = 2021 and modality = 'peritoneal'
  is: 2
- sql: select coalesce(sum(patients), 0) from modality_counts where measure = 'year_end' and year = 2021 and modality = 'hemodialysis'
  is: 1
- sql: select sum(rows_rejected) from data_quality
  is: 0
