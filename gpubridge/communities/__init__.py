"""Communities, and how good they are."""
