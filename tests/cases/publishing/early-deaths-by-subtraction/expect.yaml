about: >
  82 patients start, 3 die in the first 90 days, 34 die later and nobody is lost. The cohort from day 1 has 82
  patients and 37 deaths, and that from day 91 has 79 and 34. Either difference is the hidden 3, so neither pair may
  be published exactly.
values:
  - {sql: "SELECT patients FROM survival_summary WHERE cohort = 'all_esrd'", is: 79}
