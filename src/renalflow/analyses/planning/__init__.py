"""Analyses of caseloads, prevention and budgets."""
