"""Expanding * and ?, which cmd and PowerShell leave to the program."""

import glob
import os


def expanded(word: str) -> list[str]:
    """The paths that match, in a shell's order. A word that is a path, or matches none, stays as it is."""
    if os.path.lexists(word) or not set(word) & set("*?"):
        return [word]
    # Brackets are common in names, and are no wildcards on Windows.
    return sorted(glob.glob(word.replace("[", "[[]"))) or [word]  # noqa: PTH207  # Path.glob takes no absolute pattern
