"""Preparing the channels: measuring their faults, and mending those that can be mended."""
