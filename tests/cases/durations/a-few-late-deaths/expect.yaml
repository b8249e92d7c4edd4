about: '47 of 50 young patients are alive; the few deaths happen to fall late in a short follow-up. That says next to nothing
  about a lifetime: give none, with the reason, or one whose limits show it.'
values:
- sql: select count(*) > 0 and bool_and(coalesce(years > 4 and upper > 2 * lower, note is not null)) from durations
  is: true
