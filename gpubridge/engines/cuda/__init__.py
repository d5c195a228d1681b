"""The CUDA engine. Importing this package alone does not import CuPy; its modules do."""
