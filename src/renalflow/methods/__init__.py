"""Statistics and economics on arrays. Nothing here reads a file, a setting or the rest of renalflow."""
