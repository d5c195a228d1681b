"""The version, where any package can import it."""

__version__ = "0.1.0"
