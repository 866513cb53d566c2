"""The faults that mending finds, and that no other check names."""

from collections.abc import Iterator, Sequence

from sepstudio.engine.corrections import DropChannels
from sepstudio.engine.findings.finding import Finding, Fix, Severity, named, subject, them
from sepstudio.engine.mending import examining
from sepstudio.engine.mending.mending import Mending
from sepstudio.engine.recording import Recording

_KINDS = {examining.MIX: "a mix of the others", examining.TIMECODE: "timecode", examining.LFE: "low notes only (LFE)"}


def findings_of(mending: Mending, recording: Recording) -> Iterator[Finding]:
    def numbers_of(rows: Sequence[int]) -> tuple[int, ...]:
        return tuple(recording.numbers[row] for row in rows)

    def drop(rows: tuple[int, ...]) -> Fix | None:
        return (
            Fix(f"Drop {named(numbers_of(rows))}", DropChannels(rows)) if recording.channels - len(rows) > 1 else None
        )

    for why in dict.fromkeys(why for _, why in mending.aside if why != examining.NOISE):
        numbers = numbers_of(rows := tuple(row for row, reason in mending.aside if reason == why))
        severity: Severity = "warning" if why in _KINDS else "fault"
        if why in _KINDS:
            code, title = "not-a-microphone", f"{subject(numbers, 'holds', 'hold')} {_KINDS[why]}"
        elif why == examining.ERRATIC:
            code, title = "crackle", subject(numbers, why, "crackle or cut out")
        else:
            code, title = "identical-channels", f"{subject(numbers)} {why.removeprefix('is ')}"
        advice = (
            f"which Auto sets aside but other methods may not: drop {them(numbers)}."
            if drop(rows)
            else "so this is mono and nothing tells the sources apart: record each microphone's own signal."
        )
        yield Finding(code, severity, title.partition(",")[0], f"{title}, {advice}", numbers, fix=drop(rows))
    if numbers := numbers_of(mending.crackling):
        title = subject(numbers, "crackles", "crackle")
        message = f"{title}, which can pass for a source: Auto fills the clicks in, but check the cable."
        yield Finding("crackle", "fault", title, message, numbers, fix=drop(mending.crackling))
    if numbers := numbers_of(mending.humming):
        title = f"Mains hum at {mending.mains_hz:.0f} Hz"
        message = (
            f"{subject(numbers, 'hums', 'hum')} at {mending.mains_hz:.0f} Hz and its harmonics, which can pass for a "
            "source: Auto takes it out, but look for a ground loop."
        )
        yield Finding("mains-hum", "fault", title, message, numbers, {"mains_hz": mending.mains_hz})
    if mending.mid_side:
        message = (
            "The channels are mid and side, not left and right, so their phase holds no delays: Auto decodes them, and "
            "gives the sources as the mid heard them."
        )
        yield Finding("mid-side", "note", "Mid and side", message, recording.numbers)
    if numbers := numbers_of([row for row, _ in mending.moving]):
        title = f"The gain of {named(numbers)} moves"
        message = (
            f"{title} against that of {named(numbers_of(mending.steady))}, which makes one source look like several: "
            "Auto holds it steady, but turn automatic gain off."
        )
        yield Finding("moving-gain", "fault", title, message, numbers)
