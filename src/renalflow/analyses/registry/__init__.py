"""Analyses of a registry's patient rows."""
