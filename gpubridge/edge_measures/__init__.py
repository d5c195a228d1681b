"""Differential betweenness and path-sharing, with their own compiled code."""
