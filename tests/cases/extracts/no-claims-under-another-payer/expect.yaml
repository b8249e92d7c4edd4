about: p2 joins Medicare Advantage, whose claims the files lack. Silence under such a payer is no sign of loss; p3's silence
  is.
values:
- sql: select coalesce(sum(cases), 0) from counts where measure = 'point_prevalence' and year = 2021
  is: 2
- sql: select coalesce(sum(cases), 0) from counts where measure = 'lost' and year = 2021
  is: 1
says:
- 'secondary payer, not taken as loss to follow-up: 1 patient\.'
