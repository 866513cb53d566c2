"""A conversation's sources, held against those that the user pointed at."""

from dataclasses import replace

from sepstudio.engine.bearing import Bearing, longest_delay, place_distance
from sepstudio.engine.conversation.model import ConversationModel
from sepstudio.engine.conversation.modelling import in_source_order

_NEAR = 0.7


def keeping(model: ConversationModel, given: tuple[Bearing, ...], locked: list[int]) -> ConversationModel | None:
    """`model` with the locked bearings unchanged, or None if one of the `given` is none of its sources."""
    bearings, longest = list(model.bearings), longest_delay([*given, *model.bearings])
    free = dict(enumerate(bearings))
    for index, bearing in enumerate(given):
        distance, owner = min((place_distance(bearing, other, longest), n) for n, other in free.items())
        if distance >= _NEAR:
            return None
        del free[owner]
        if index in locked:
            bearings[owner] = bearing
    return in_source_order(replace(model, bearings=tuple(bearings))) if locked else model
