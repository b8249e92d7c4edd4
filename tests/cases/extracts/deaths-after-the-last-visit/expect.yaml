about: last_seen_date is the last clinic visit, so every death comes after it. Two of four die in their first year.
values:
- sql: select survival from survival where cohort = 'all_esrd' and time = 1
  is: 0.5
