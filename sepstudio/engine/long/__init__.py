"""Recordings of any length in flat memory: fit once, then filter block by block."""
