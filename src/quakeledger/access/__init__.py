"""Reads what runs start from out of a snapshot: origins, picks, recordings and results."""
