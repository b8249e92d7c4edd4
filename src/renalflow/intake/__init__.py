"""Files as users bring them, turned into typed tables whose rows keep their file and line."""
