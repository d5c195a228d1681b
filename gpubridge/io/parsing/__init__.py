"""What several readers share: declared nodes and edges, rows of numbers, and XML."""
