"""Fits whose sources are given by their turns: the user's own, or those of an earlier fit."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

from sepstudio.engine.errors import SepstudioError
from sepstudio.engine.method import Method, Model, Start
from sepstudio.engine.methods.registry import method_names
from sepstudio.engine.parameters import Parameters
from sepstudio.engine.pointing.edits import by_place, only
from sepstudio.engine.pointing.merging import grouped, parts_of


def usable_start(method: Method[Any, Any], parameters: Parameters, start: Start | None) -> Start | None:
    """`start`, with its turns only if this fit can follow them. The user's own are never dropped, but refused."""
    if start is None or start.timeline is None:
        return start
    count = len(start.bearings) or len(start.names)
    wanted = parameters.sources or count
    if start.names and not method.takes_turns:
        raise SepstudioError(
            f"The method {method.name} cannot follow given turns. Use {method_names()[0]}, or do without the turns."
        )
    if start.names and wanted != count:
        raise SepstudioError(
            f"The turns name {count} speaker{'s' * (count != 1)}, so there cannot be {wanted} "
            f"source{'s' * (wanted != 1)}. Leave the number of sources to the turns, or do without them."
        )
    if not method.takes_turns or wanted > count:
        return by_place(start)
    if wanted < count:
        return only(start, sorted(sorted(range(count), key=lambda index: index not in start.locked)[:wanted]))
    return start


def fit_by_turns(fit: Callable[[Parameters, Start], Model], parameters: Parameters, start: Start) -> Model:
    """The method sees only turns and names. An earlier fit's merges, locks and kinds are put back afterwards."""
    if not start.bearings:
        return fit(parameters, start)
    parts = [parts_of(bearing) for bearing in start.bearings]
    names = start.names or tuple(f"Source {number + 1}" for number in range(sum(map(len, parts))))
    model = fit(replace(parameters, sources=None), Start((), timeline=start.timeline, names=names))
    # The method orders its sources by their new bearings, so they are told again by name.
    places = map(model.names.index, names)
    groups = [list(islice(places, len(own))) for own in parts]
    bearings = list(model.bearings)
    for index in start.locked:
        for place, part in zip(groups[index], parts[index], strict=True):
            bearings[place] = part
    kinds = start.kinds and tuple(start.kinds[names.index(name)] for name in model.names)
    return grouped(replace(model, bearings=tuple(bearings), kinds=kinds, names=start.names and model.names), groups)
