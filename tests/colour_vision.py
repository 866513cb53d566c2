"""How far apart colours look, with normal sight and with each kind of dichromacy."""

import numpy as np

_TO_LMS = np.array([[17.8824, 43.5161, 4.11935], [3.45565, 27.1554, 3.86714], [0.0299566, 0.184309, 1.46709]])
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def _dichromat(cone, anchor):
    """The missing cone's response is filled in so that white and the `anchor` look as they did."""
    normal = np.cross(_TO_LMS @ np.ones(3), _TO_LMS @ anchor)
    filled = np.eye(3)
    filled[cone] -= normal / normal[cone]
    return np.linalg.inv(_TO_LMS) @ filled @ _TO_LMS


_SIGHTS = np.array([np.eye(3), _dichromat(0, [0, 0, 1]), _dichromat(1, [0, 0, 1]), _dichromat(2, [1, 0, 0])])


def _linear(colours):
    values = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    return np.where(values > 0.04045, ((values + 0.055) / 1.055) ** 2.4, values / 12.92)


def _lab(colours):
    seen = np.clip(_linear(colours) @ _SIGHTS.swapaxes(1, 2), 0, 1)
    x, y, z = np.moveaxis(np.cbrt(seen @ _TO_XYZ.T / _TO_XYZ.sum(1)), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], -1)


def distances(first, second):
    """(sights, first, second) in CIELAB, where about 2 is just noticeable. Normal sight comes first."""
    return np.linalg.norm(_lab(first)[:, :, None] - _lab(second)[:, None], axis=-1)


def contrast(colours, background):
    ratio = (_linear(colours) @ _TO_XYZ[1] + 0.05) / (_linear([background]) @ _TO_XYZ[1] + 0.05)
    return np.maximum(ratio, 1 / ratio)
