"""`renalflow init --from`: a study file drafted from the headers of a user's files."""
