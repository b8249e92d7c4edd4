about: The first four are diabetes and the last three are not. The run says which values it took as diabetes.
values:
- sql: select sum(days) from exposure where cohort = 'all_esrd' and diabetes = 'yes'
  is: 1460
- sql: select sum(days) from exposure where cohort = 'all_esrd' and diabetes = 'no'
  is: 1095
says:
- DKD
