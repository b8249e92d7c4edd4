about: p1 needs nine days of dialysis during a rejection, and the graft works again; transplants has one transplant and no
  failure. Under temporary_dialysis_days that is no failure. p2 stays on dialysis, so that graft has failed.
values:
- sql: select survival from survival where cohort = 'deceased_donor_graft' and time = 1
  is: 0.5
