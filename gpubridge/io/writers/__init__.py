"""One file a format, with `write(scores, file)`. `io/formats.py` lists them.

A format that holds the whole network sets `HOLDS_NETWORK`, and has `write(scores, file, graph)`.
`xml_text.py` and `annotated.py` are what the XML formats share.
"""
