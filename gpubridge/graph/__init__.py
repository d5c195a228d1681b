"""The `Graph`, and the ways to make one from other libraries' objects."""
