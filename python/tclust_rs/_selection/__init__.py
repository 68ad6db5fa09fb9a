"""Choosing k and alpha from many fits."""
