"""Who is active when: places, their activity, and the sources that they add up to."""

from dataclasses import dataclass

import numpy as np

from sepstudio.engine.context import Context
from sepstudio.engine.long.source import Source
from sepstudio.engine.timeline.activity import PlaceActivity, place_activity
from sepstudio.engine.timeline.features import Features
from sepstudio.engine.timeline.linking import Links, prominence
from sepstudio.engine.timeline.places import Places, find_places
from sepstudio.engine.timeline.segmentation import turns_of
from sepstudio.engine.timeline.turns import Timeline

Groups = list[list[int]]
"""The places of each source."""

_AUDIBLE_DB, _LOUD_DB, _DB_PER_HOLD, _PROMINENT = 2.0, 7.0, 20, 0.85
_LEAST_HOLD = 0.35
"""A place under this is an echo, which rises with every talker and would link them all."""
_CLEARLY, _PERHAPS = 2.0, -3.0
"""Log odds of a link: one that is made before the background is known, and one that a lower count may force."""
_ODDS_PER_HOLD, _ODDS_PER_DB, _HOLDING = 25, 3, 0.7


@dataclass(frozen=True, eq=False)
class Diarisation:
    places: Places
    activity: PlaceActivity

    @classmethod
    def of(cls, source: Source, features: Features, context: Context) -> "Diarisation":
        places = find_places(source, features, context.part(0, 0.4).progress)
        return cls(places, place_activity(source, features, places, context.part(0.4, 1).progress))

    def sources(self, fewest: int = 0) -> tuple[Groups, float]:
        """The likeliest sources, but `fewest` or more if there are enough places, and how sure their number is."""
        above_db, hold = prominence(self.activity.mass[:-1], self.activity)
        audible = np.flatnonzero((above_db > _AUDIBLE_DB) & (hold > _LEAST_HOLD))
        calls = (_ODDS_PER_DB * (above_db - _AUDIBLE_DB))[(above_db <= _AUDIBLE_DB) & (hold > _HOLDING)].tolist()
        if not len(audible):
            return [], 0.0
        links = Links(self.places, self.activity, audible)
        # A place that shares its source with others holds too little of the sound to be judged alone.
        while len(links.groups) > fewest and (best := links.best())[0] > _CLEARLY:
            links.join(*best[1:])
        above_db, hold = prominence(self.mass(links.groups), self.activity)
        margins = np.minimum(above_db, _LOUD_DB) / _DB_PER_HOLD + hold - _PROMINENT
        kept = np.argsort(-margins, kind="stable")[: max(fewest, (margins > 0).sum())]
        links.groups = [links.groups[index] for index in kept]
        calls += (_ODDS_PER_HOLD * margins).tolist()
        while len(links.groups) > fewest and (best := links.best())[0] > 0:
            links.join(*best[1:])
            calls.append(best[0])
        calls.append(links.best()[0])
        return links.groups, float(np.prod(1 / (1 + np.exp(-np.abs(calls)))))

    def fewer(self, groups: Groups, count: int) -> Groups:
        """Joins sources that may be one, and then leaves out those that are heard least."""
        links = Links(self.places, self.activity, np.concatenate(groups))
        links.groups = [list(group) for group in groups]
        while len(links.groups) > count and (best := links.best())[0] > _PERHAPS:
            links.join(*best[1:])
        return [links.groups[index] for index in np.argsort(-self.mass(links.groups).sum(1), kind="stable")[:count]]

    def mass(self, groups: Groups) -> np.ndarray:
        """(groups, time)"""
        mass = self.activity.mass
        return np.array([mass[group].sum(0) for group in groups]).reshape(len(groups), mass.shape[1])

    def timeline(self, groups: Groups) -> Timeline:
        mass = self.mass(groups)
        rest = np.maximum(self.activity.mass.sum(0) - mass.sum(0), 0)
        return turns_of(mass, rest, self.activity.energy[0], self.activity.hop_s)
