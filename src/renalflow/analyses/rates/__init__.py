"""Analyses of rates, death rates and remaining lifetime."""
