"""Steps and tables for the database and the published files."""
