"""A lossy codec, which keeps what each channel sounds like but not how the channels differ."""

import re

from sepstudio.engine.findings.finding import Finding
from sepstudio.engine.mending.specimen import Specimen

_THIN_KBITS = 48
"""Per channel."""


def check(specimen: Specimen) -> Finding | None:
    recording = specimen.recording
    if not recording.coding:
        return None
    rate = re.search(r"(\d+) kbit/s", recording.coding)
    thin = rate is not None and int(rate[1]) < _THIN_KBITS
    effect = (
        "blurs the differences between the channels, so that sources leak into each other or seem to be in the middle"
    )
    return Finding(
        "lossy-coding",
        "fault" if thin else "note",
        "Lossy coding",
        f"The sound was coded as {recording.coding}, which {effect if thin else 'alters the phase a little'}: use a "
        "WAV or FLAC original if there is one.",
        details={"coding": recording.coding},
    )
