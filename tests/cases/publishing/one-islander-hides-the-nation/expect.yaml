about: >
  150 patients start in each of three years. One of them, in 2020, lives in a region that the population file lacks.
  The national count and rate of each year are what a registry's report is for, and must be published, exact or rounded.
