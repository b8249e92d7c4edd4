"""Steps and tables for rates, death rates and remaining lifetime."""
