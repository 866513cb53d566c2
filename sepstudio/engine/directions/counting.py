"""From the evidence for each place to the number of sources."""

import numpy as np

MOST_COUNTED = 8
SPARE_PLACES = 5
"""The weights were fitted on lists of this many places more, whose last ones show what chance gives."""

WEIGHTS = np.array([0.75, -0.74, 3.38, -0.33, 1.66, 2.55, -4.71, 2.53, -1.66, 13.67])
"""A logistic regression on `evidence.CUES` and a constant. `benchmarks/counting.py --fit` prints it."""


def log_odds(cues: np.ndarray) -> np.ndarray:
    """(places,): the log odds that each place is a source. The first always is one."""
    odds = cues @ WEIGHTS[:-1] + WEIGHTS[-1]
    odds[0] = np.inf
    return odds


def likeliest_count(odds: np.ndarray) -> tuple[int, float]:
    """The likeliest number of sources among places with these log odds, and its probability."""
    chances = np.ones(1)
    for chance in (1 + np.tanh(odds / 2)) / 2:
        chances = np.convolve(chances, [1 - chance, chance])
    count = min(int(chances.argmax()), MOST_COUNTED)
    return count, float(chances[count])
