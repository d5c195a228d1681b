"""The HTML page. Importing this package alone does not import Matplotlib."""
