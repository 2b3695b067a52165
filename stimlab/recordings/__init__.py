"""Readers for a user's recordings and tables."""
