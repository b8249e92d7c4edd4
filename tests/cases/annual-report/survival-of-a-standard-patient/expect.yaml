about: Registries report survival adjusted to one kind of patient. A term that `at` leaves out gets a row for each level.
  From R's survfit on a coxph fit.
values:
- sql: select survival from cox_survival where unit = 'east' and time = 2
  is: 0.8582076
  within: 0.001
