about: 'The layout of the GBD results tool. Each cell comes three times, as a Number, a Percent and a Rate, and only the
  first is a count: 60.5 + 90.25 + 40.5 + 58.75 = 250 cases. Either keep the numbers, or stop and ask for the metric. This
  download should not need `columns` either.'
values:
- sql: select cases from rates where grouped_by = ''
  is: 250
or_refuses:
- metric
