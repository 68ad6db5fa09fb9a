"""Fits whose rows lie in the blocks of a Dask collection. Workers import this folder, and nothing above it."""
