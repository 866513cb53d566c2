"""A microphone that is wired the other way round."""

from sepstudio.engine.corrections import FlipPolarity
from sepstudio.engine.findings.finding import Chart, Finding, Fix, Series, named, rounded, subject, them
from sepstudio.engine.mending.specimen import Specimen
from sepstudio.engine.mending.wiring import agreement, find_inverted


def check(specimen: Specimen) -> Finding | None:
    if specimen.recording.ambisonic:  # a flipped axis is a mirrored room, which sounds as plausible as the real one
        return None
    if not (inverted := find_inverted(specimen)).any():
        return None
    scores, lags, shapes = agreement(specimen)
    numbers, worst = specimen.numbers_of(inverted), int(scores.argmin())
    others = "the others" if 2 * len(numbers) < specimen.count else named(specimen.numbers_of(~inverted))
    series = tuple(
        Series(
            1000 * lags, shapes[link], blamed=link == worst, label="{}–{}".format(*sorted(specimen.numbers_of(pair)))
        )
        for link, pair in enumerate(specimen.links)
        if link == worst or (link == scores.argmax() and scores[link] > 0)
    )
    caption = "Two microphones agree at a source's delay, so the peak points up. If one is inverted, it points down."
    return Finding(
        "inverted-polarity",
        "fault",
        f"{subject(numbers)} inverted",
        f"{subject(numbers)} upside down compared with {others}, which moves the phase by half a turn and so misleads "
        f"the search for directions: check the wiring, and flip {them(numbers)} for methods other than Auto.",
        numbers,
        {"agreement": rounded(scores[worst], 2)},
        (Chart("Correlation", caption, "Time from the peak (ms)", "Correlation", series),),
        specimen.pair(*specimen.links[worst]),
        Fix(f"Flip {named(numbers)}", FlipPolarity(specimen.rows_of(inverted))),
    )
