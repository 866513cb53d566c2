"""Corrections as the command line and Python spell them, with channels as the user counts them: flip=3."""

from collections.abc import Sequence

from sepstudio.engine import corrections
from sepstudio.engine.errors import SepstudioError
from sepstudio.engine.recording import Recording

EXAMPLES = "drop=2, flip=3,4, gains=0,-6, order=2,1,3,4, scale=0.5, switch-layout, ignore-array"
_PLAIN: dict[str, corrections.AnyCorrection] = {
    "switch-layout": corrections.SwitchLayout(),
    "ignore-array": corrections.IgnoreArray(),
}


def with_fixes(recording: Recording, fixes: Sequence[str]) -> Recording:
    for words in [fixes] if isinstance(fixes, str) else fixes:
        recording = _correction(str(words), recording).apply(recording)
    return recording


def spelled(correction: object, recording: Recording) -> str:
    """The words for a correction of this recording."""
    match correction:
        case corrections.DropChannels(rows):
            return "drop=" + ",".join(str(recording.numbers[row]) for row in rows)
        case corrections.FlipPolarity(rows):
            return "flip=" + ",".join(str(recording.numbers[row]) for row in rows)
        case corrections.MatchGains(gains):
            return "gains=" + ",".join(map(str, gains))
        case corrections.ReorderChannels(order):
            return "order=" + ",".join(str(recording.numbers[row]) for row in order)
        case corrections.ScaleArray(factor):
            return f"scale={factor}"
    return next(words for words, plain in _PLAIN.items() if plain == correction)


def _correction(words: str, recording: Recording) -> corrections.AnyCorrection:
    name, _, text = words.partition("=")
    try:
        values = tuple(map(float, text.split(","))) if text else ()
    except ValueError:
        name, values = "", ()

    def rows() -> tuple[int, ...]:
        if absent := [value for value in values if value not in recording.numbers]:
            known = ", ".join(map(str, recording.numbers))
            raise SepstudioError(
                f"The fix {words} names channel {absent[0]:g}, which is not in use. Choose from: {known}."
            )
        return tuple(recording.numbers.index(int(value)) for value in values)

    match name, len(values):
        case "drop", count if count:
            return corrections.DropChannels(rows())
        case "flip", count if count:
            return corrections.FlipPolarity(rows())
        case "gains", _:
            return corrections.MatchGains(values)
        case "order", _:
            return corrections.ReorderChannels(rows())
        case "scale", 1:
            return corrections.ScaleArray(values[0])
        case "switch-layout" | "ignore-array", 0:
            return _PLAIN[name]
    raise SepstudioError(f"There is no fix {words!r}. Write one of: {EXAMPLES}.")
