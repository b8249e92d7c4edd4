"""The study file's sections for survival and expected durations."""
