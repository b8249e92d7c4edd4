"""Steps and tables for survival and expected durations."""
