"""Datasets, NetCDF files, provenance and readers of recordings."""
