"""The public measures: check arguments, pick sources, call an engine, scale and label."""
