"""Steps and tables for decision models, their frontier, uncertainty and sensitivity."""
