"""`renalflow check`: a build tried in a scratch folder, going on past each fault."""
