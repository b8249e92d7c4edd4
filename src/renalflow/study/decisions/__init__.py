"""The study file's sections for decision models, their frontier, uncertainty and sensitivity."""
