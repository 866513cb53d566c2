"""Separating by a timeline: only the sources that are active share each frame."""
