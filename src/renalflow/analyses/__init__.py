"""The methods applied to tables: grouping rows, matching age bands, and saying why a value is missing."""
