"""Steps and tables for DALYs, costs and cost-effectiveness."""
