"""The study file's sections for a registry's patient rows."""
