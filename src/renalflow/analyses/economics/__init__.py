"""Analyses of DALYs, costs and cost-effectiveness."""
