about: Five of ten patients are dead by the column vital_status, and three of them have no date of death. Three-year survival
  is then anywhere from 0.5 to 0.8. The build must say that the two columns disagree, or stop.
says:
- vital_status
or_refuses:
- vital_status
