about: Day-first text was opened in a month-first Excel. It turned the dates that it could read into date cells, with day
  and month swapped, and left the rest as text. Every date cell has a day of 12 or less, and every text a day over 12.
says:
- swap
or_refuses:
- swap
