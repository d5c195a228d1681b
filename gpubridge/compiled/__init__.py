"""Compiled building blocks that several packages use."""
