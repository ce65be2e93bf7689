"""The spectrum that all event terms share, found together with every event's corner.

    event term = level - drop(f / fc) + common(f) - pi log10(e) f t*(hypocentre)

No scaling law is assumed: events of different sizes bend at different frequencies, and that alone
tells `common` from their sources. t* is smooth, and shrinks to nothing unless the data ask for it.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from quakeledger.compute.sequence.amplitudes import lowest, mean_of
from quakeledger.compute.sequence.corners import Fits, SourceShapes
from quakeledger.compute.sequence.terms import hats
from quakeledger.compute.spectral.models import log_attenuation

MAX_STEPS = 30
DEPTH_KNOTS, MAX_PLACES = 5, 24
EVENTS_PER_PLACE = 15
# Trial sizes of the variation in t*, and the log likelihood that it must gain.
SPREADS_S = (0.0, 0.0005, 0.001, 0.002, 0.004, 0.008, 0.016)
EVIDENCE = 1.0
_STIFF = 1e10


@dataclass(frozen=True)
class Field:
    """Smooth functions of the hypocentre, as [event, function]: of depth first, then of place."""

    functions: np.ndarray
    n_of_depth: int

    @classmethod
    def of(cls, places_km: np.ndarray, varies_with: str) -> "Field":
        """`places_km` is [event, axis], with depth last."""
        none = np.empty((len(places_km), 0))
        knots = np.unique(np.quantile(places_km[:, -1], np.linspace(0, 1, DEPTH_KNOTS)))
        # A trend is likelier than a zigzag, so it has a function of its own.
        trend = 3 * (places_km[:, -1] - knots[0]) / max(np.ptp(knots), 1.0)
        of_depth = np.column_stack([trend, hats(places_km[:, -1], knots)])
        of_depth = none if varies_with == "nothing" else of_depth
        of_place = _bells(places_km) if varies_with == "depth-and-place" else none
        functions = np.column_stack([of_depth, of_place])
        return cls(functions - functions.mean(axis=0), of_depth.shape[1])

    def stiffness(self, depth_s: float, place_s: float) -> np.ndarray:
        spread = np.where(np.arange(self.functions.shape[1]) < self.n_of_depth, depth_s, place_s)
        return 1 / np.maximum(spread, 1e-7) ** 2


def _bells(places_km: np.ndarray) -> np.ndarray:
    """Overlapping patches, about centres that are spread over the events."""
    from scipy.cluster.vq import kmeans

    count = min(len(places_km) // EVENTS_PER_PLACE, MAX_PLACES)
    if count < 2 or not np.ptp(places_km, axis=0).any():
        return np.empty((len(places_km), 0))
    centres, reach_km = kmeans(places_km, places_km[:: len(places_km) // count][:count])
    squared = ((places_km[:, None] - centres) ** 2).sum(axis=2) / max(2 * reach_km, 0.1) ** 2
    bells = np.exp((squared.min(axis=1, keepdims=True) - squared) / 2)
    return bells / bells.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Inversion:
    """The unknowns are `common` at each frequency, then a coefficient for each function.

    `stiffness` is the inverse of their prior variance, about `anchor`. With `small_corner`, that
    is the mean corner of the events marked `small`. `dispersion` is how much more the events
    disagree on t* than their weights say.
    """

    shapes: SourceShapes
    terms: np.ndarray
    weights: np.ndarray
    functions: np.ndarray
    stiffness: np.ndarray
    anchor: np.ndarray
    small: np.ndarray
    small_corner: float | None = None
    dispersion: float = 0.0

    @property
    def _loss(self) -> np.ndarray:
        return log_attenuation(self.shapes.frequency_hz, 1.0)

    def t_star_s(self, unknowns: np.ndarray) -> np.ndarray:
        return self.functions @ unknowns[len(self._loss) :]

    def corrected(self, unknowns: np.ndarray) -> np.ndarray:
        near_source = np.outer(self.t_star_s(unknowns), self._loss)
        return self.terms - unknowns[: len(self._loss)] + near_source

    def fits(self, unknowns: np.ndarray) -> Fits:
        return self.shapes.fit(self.corrected(unknowns), self.weights)

    def pulled_back(self, gain: np.ndarray, events: np.ndarray | slice = slice(None)) -> np.ndarray:
        """From a gain on each frequency of an event's term to one on the unknowns."""
        return np.column_stack([gain, -(gain @ self._loss)[:, None] * self.functions[events]])

    def normal(self, fits: Fits) -> np.ndarray:
        """Of the unknowns, with each event's level and corner eliminated."""
        weights, loss = self.weights, self._loss
        whole = self.pulled_back(weights * loss)
        matrix = np.zeros((len(self.anchor),) * 2)
        matrix[: len(loss), : len(loss)] = np.diag(weights.sum(axis=0))
        matrix[len(loss) :] = -self.functions.T @ whole
        matrix[: len(loss), len(loss) :] = matrix[len(loss) :, : len(loss)].T
        for direction in (np.ones_like(weights), fits.bend * fits.is_free[:, None]):
            size = np.sqrt(np.maximum((weights * direction**2).sum(axis=1, keepdims=True), 1e-30))
            taken = self.pulled_back(weights * direction / size)
            matrix -= taken.T @ taken
        return matrix

    def scores(self, fits: Fits) -> np.ndarray:
        """Each event's pull on the unknowns."""
        return self.pulled_back(self.weights * fits.residuals)

    def constrained(self, fits: Fits) -> tuple[np.ndarray, np.ndarray]:
        """The normal matrix with the priors, and the pull of the fixed corner."""
        matrix = self.normal(fits) + np.diag(self.stiffness)
        if self.small_corner is None:
            return matrix, np.zeros(len(matrix))
        gain = self.pulled_back(fits.corner_gain)[self.small & fits.is_free].sum(axis=0)
        gain /= self.small.sum()
        return matrix + _STIFF * np.outer(gain, gain), _STIFF * gain * self._corner_excess(fits)

    def _corner_excess(self, fits: Fits) -> float:
        return (
            0.0 if self.small_corner is None else fits.corner[self.small].mean() - self.small_corner
        )

    def cost(self, unknowns: np.ndarray, fits: Fits) -> float:
        prior = self.stiffness @ (unknowns - self.anchor) ** 2
        return float(fits.costs.sum() + prior + _STIFF * self._corner_excess(fits) ** 2)

    def solve(self, unknowns: np.ndarray) -> np.ndarray:
        """Gauss-Newton steps, halved until they help."""
        fits = self.fits(unknowns)
        for _ in range(MAX_STEPS):
            matrix, pull = self.constrained(fits)
            pull += self.scores(fits).sum(axis=0) - self.stiffness * (unknowns - self.anchor)
            step, before = np.linalg.solve(matrix, pull), self.cost(unknowns, fits)
            trials = ((t, self.fits(t)) for t in (unknowns + step / 2**n for n in range(6)))
            if (better := next((t for t in trials if self.cost(*t) < before), None)) is None:
                break
            unknowns, fits = better
            if before - self.cost(*better) < 0.01:
                break
        return unknowns

    def start(self) -> np.ndarray:
        """The best of a range of constant stress drops. It only has to lie in the right valley."""
        size = rough_sizes(self.terms, self.weights)
        size -= size[self.small].mean()
        corners = self.shapes.corners[::10] if self.small_corner is None else [self.small_corner]
        trials = []
        for corner in corners:
            flat = self.terms + self.shapes.drop(corner - size / 3)
            common = np.zeros(flat.shape[1])
            for _ in range(3):
                level = mean_of(flat - common, self.weights)
                common = np.nan_to_num(mean_of(flat - level[:, None], self.weights, 0))
            trials.append(np.pad(common - common.mean(), (0, self.functions.shape[1])))
        return min(trials, key=lambda trial: self.fits(trial).costs.sum())


def rough_sizes(terms: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Relative log10 moments, before any corner is known."""
    return mean_of(terms - mean_of(terms, weights, 0), weights * lowest(weights > 0))


def with_field(inversion: Inversion, field: Field, unknowns: np.ndarray) -> Inversion:
    """With the spreads of t* that make the data likeliest (the marginal likelihood).

    Neighbouring frequencies are not independent, so the scatter among events sets the scale.
    """
    first = len(inversion.shapes.frequency_hz)
    if len(unknowns) == first:
        return inversion
    loose = np.concatenate([inversion.stiffness[:first], field.stiffness(1.0, 1.0)])
    inversion = replace(inversion, stiffness=loose)
    fits = inversion.fits(unknowns)
    matrix, _ = inversion.constrained(fits)
    coupling = np.linalg.solve(matrix[:first, :first], matrix[:first, first:])
    to_field = np.column_stack([-coupling.T, np.eye(len(loose) - first)])
    normal, pull = to_field @ matrix @ to_field.T, to_field @ inversion.scores(fits).sum(axis=0)
    trial = np.linalg.solve(normal + np.diag(field.stiffness(0.01, 0.01)), pull)
    left = inversion.scores(inversion.fits(unknowns + trial @ to_field)) @ to_field.T
    dispersion = max((left**2).sum() / np.trace(normal), 1e-3)

    def likelihood(spreads: tuple[float, ...]) -> float:
        prior = dispersion * field.stiffness(*spreads)
        posterior = normal + np.diag(prior)
        occam = np.linalg.slogdet(posterior)[1] - np.log(prior).sum()
        gain = pull @ np.linalg.solve(posterior, pull) / dispersion - occam
        return float(gain / 2 - EVIDENCE * np.count_nonzero(spreads))

    best = max(product(SPREADS_S, SPREADS_S), key=likelihood)
    loose[first:] = dispersion * field.stiffness(*best)
    return replace(inversion, stiffness=loose, dispersion=dispersion)
