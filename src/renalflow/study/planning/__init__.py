"""The study file's sections for caseloads, prevention and budgets."""
