"""Bridges set against communities: whom they join, and how well a ranking finds them."""
