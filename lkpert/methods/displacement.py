"""One round's random offsets, and the problem as it stands while the cities are moved by them."""

import numpy as np

from lkpert.core.candidates import Candidates
from lkpert.core.space import Space
from lkpert.methods import pricing
from lkpert.methods.descent import Trial
from lkpert.methods.model import Order
from lkpert.methods.scales import nearest_distances, neighbour_distance
from lkpert.metrics import METRICS, Floats

REBUILD_ABOVE = 0.5  # offsets beyond this many neighbour distances get new candidate lists


def _along_sphere(points: Floats, offsets: Floats) -> Floats:
    """Move unit vectors along great circles, by (north, east) offsets in radians."""
    east = np.column_stack([-points[:, 1], points[:, 0], np.zeros(len(points))])
    east[~east.any(axis=1)] = (0, 1, 0)  # at a pole any direction will do
    east /= np.sqrt((east**2).sum(axis=1, keepdims=True))
    heading = offsets[:, :1] * np.cross(points, east) + offsets[:, 1:] * east
    angle = np.sqrt((offsets**2).sum(axis=1, keepdims=True))
    return np.cos(angle) * points + np.sinc(angle / np.pi) * heading


class Displacement:
    """Offsets uniform within ±`size` in each axis. A matrix gets that much noise on its entries instead.

    With `local`, a city's range is scaled by the distance to its own nearest neighbour over the mean one.
    """

    def __init__(self, trial: Trial, size: float, local: bool) -> None:
        self.trial, self.size, instance = trial, size, trial.instance
        self.spacing = neighbour_distance(instance)
        if instance.coords is None:
            self.noise_seed = trial.random.integer(2**31 - 1)
            return
        self.offsets = trial.random.signed(len(trial.model.points), instance.coords.shape[1])
        self.offsets *= size * pricing.offset_unit(instance.metric)
        if local and self.spacing:
            self.offsets *= nearest_distances(instance)[:, None] / self.spacing

    def _points(self, share: float) -> Floats:
        if METRICS[self.trial.instance.metric].radians is None:
            return self.trial.model.points + share * self.offsets
        return _along_sphere(self.trial.model.points, share * self.offsets)

    def _problem(self, share: float) -> tuple[Space, Candidates]:
        trial, model = self.trial, self.trial.model
        if trial.instance.coords is None:
            noise = share * self.size
            space, _ = pricing.matrix_space(
                trial.instance, model.points, *model.matrix_range, noise, self.noise_seed
            )
        else:
            space, _ = pricing.geometric_space(trial.instance.metric, self._points(share), False, fine=True)
        space.fix(model.fixed_nodes)
        if space.geometric and share * self.size > REBUILD_ABOVE * self.spacing:
            return space, trial.settings.candidates_in(space, trial.clock)
        return space, trial.candidates.priced(space, trial.clock)

    def coords(self, share: float) -> Floats | None:
        """Where the caller's cities stand; on the sphere, in decimal degrees."""
        if self.trial.instance.coords is None:
            return None
        points = self._points(share)[self.trial.model.node_of]
        if METRICS[self.trial.instance.metric].radians is None:
            return points
        x, y, z = points.T
        return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))

    def descend(self, order: Order, share: float, stage: str, step: int) -> Order:
        """Run LK with the cities moved by this share of their offsets."""
        order = self.trial.descend(order, *self._problem(share))
        if self.trial.callback is not None:
            self.trial.show(stage, step, order, self.coords(share))
        return order
