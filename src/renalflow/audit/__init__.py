"""What a result was made from, and whether it still is."""
