about: A listing ends with its removed_date, a transplant or death. p3 and p5 wait at the end of 2020. Of the five listings,
  p1's and p5's end in a transplant within half a year, p2's in death and p6's in removal.
values:
- sql: select coalesce(sum(cases), 0) from counts where measure = 'waiting' and year = 2020
  is: 2
- sql: select probability from cumulative_incidence where cohort = 'waiting_list' and outcome = 'transplant' and time = 0.5
  is: 0.4
