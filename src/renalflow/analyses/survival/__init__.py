"""Analyses of survival and expected durations."""
