"""One file a format, with `matches(source)` and `read(source)`. `io/formats.py` lists them.

A format whose ends can be chosen with `src` and `dst` also sets `HAS_COLUMNS`. Every reader is
imported to ask whether it matches, so a slow library is imported inside `read`.
"""
