about: The same file with nothing set. The released rule stays, but the user is told how many deaths it drops, and of the
  setting.
says:
- 2 deaths
- deaths_after_last_seen
