about: European and British registries censor at loss and at recovery. p1 is lost and p5 recovers before p2 dies, so 2 of
  3 survive.
values:
- sql: select survival from survival where cohort = 'all_esrd' and time = 1
  is: 0.6666666666666666
- sql: select survival from survival where cohort = 'dialysis' and time = 1
  is: 0.6666666666666666
