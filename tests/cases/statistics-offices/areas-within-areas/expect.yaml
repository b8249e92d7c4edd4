about: The layout of the ONS mid-year estimates, with the study that `init --from` drafts for it. One column lists the country,
  its regions and their districts, and the cases have no area. The districts hold 20,000, 40,000, 60,000 and 80,000 people
  in 2022, so the country 200,000. Either take the country, or stop and ask for the area.
values:
- sql: select population from rates where grouped_by = ''
  is: 200000
or_refuses:
- \bwhere\b
- WESTLAND|geography
