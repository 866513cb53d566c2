"""Channels that do not hold the same sound at the same time: late, unrelated, or each one talker's own line."""

import numpy as np

from sepstudio.engine.aligning.recorders import take_turns
from sepstudio.engine.corrections import DropChannels
from sepstudio.engine.findings.finding import Finding, Fix, named, rounded, subject, them
from sepstudio.engine.mending.broken import levels_of
from sepstudio.engine.mending.lags import in_step, lag_s
from sepstudio.engine.mending.specimen import Specimen

_SHORTEST_S = 3.0
_SYLLABLES_S = 0.5


def check(specimen: Specimen) -> Finding | None:
    if specimen.recording.ambisonic or specimen.recording.duration < _SHORTEST_S:
        return None
    groups = np.arange(specimen.count)
    for first, second in specimen.links:
        if in_step(specimen, first, second):
            groups[second] = groups[first]
    main = groups == np.bincount(groups).argmax()
    if main.all():
        return None
    numbers, others = specimen.numbers_of(~main), named(specimen.numbers_of(main))
    fix = Fix(f"Drop {named(numbers)}", DropChannels(specimen.rows_of(~main))) if main.sum() > 1 else None
    lags = (lag_s(specimen, int(main.argmax()), int(row)) for row in np.unique(groups[~main]))
    if (lag := next(filter(np.isfinite, lags), None)) is not None:
        title = f"{subject(numbers)} out of step"
        message = (
            f"{title}, by {abs(lag):.2f} s {'behind' if lag > 0 else 'ahead of'} {others}, so no source has one place: "
            f"open each recorder's own file together with the others, which aligns {them(numbers)}."
        )
        return Finding("late-channel", "fault", title, message, numbers, {"lag_s": rounded(lag, 3)}, fix=fix)
    if take_turns(levels_of(specimen)[np.unique(groups)], round(_SYLLABLES_S / specimen.frame_times_s[1])):
        message = (
            f"{subject(numbers, 'shares', 'share')} no sound with {others}, and they take turns, as in a call, so "
            "there are no directions to find: Auto gives each talker at their own channel."
        )
        return Finding("separate-lines", "note", "Talkers on their own channels", message, numbers)
    title = subject(numbers, "shares", "share") + f" no sound with {others}"
    message = (
        f"{title}, so comparing them tells no sources apart: check that they are of one take, and open separate "
        "recorders' own files together, which aligns them."
    )
    return Finding("unrelated-channels", "fault" if fix is None else "warning", title, message, numbers, fix=fix)
