"""The version, where any room can import it."""

__version__ = "0.1.0"
