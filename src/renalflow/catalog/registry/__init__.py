"""Steps and tables for a registry's patient rows."""
