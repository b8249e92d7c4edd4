about: Last year's figures lie in a hidden sheet under our column names; the sheet that the user sees has a header of its
  own for the cases.
says:
- hidden
or_refuses:
- hidden
