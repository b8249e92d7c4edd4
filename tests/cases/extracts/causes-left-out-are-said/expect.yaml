about: The 1998 rules drop a death by accident and remove a patient who died of AIDS. They stay the default, but a registry
  that never chose them must be told what they did, and how to turn them off.
says:
- censored_causes
- excluded_causes
