"""Putting separate recorders on one clock."""
