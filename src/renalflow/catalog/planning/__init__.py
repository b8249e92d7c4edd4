"""Steps and tables for caseloads, prevention and budgets."""
