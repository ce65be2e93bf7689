"""Damps what hardly radiates, which least squares would spend on fitting the model's errors.

The prior is that of a tensor drawn at random: each of its six orthonormal parts is Gaussian, with
a sixth of its squared norm. For Mrt, Mrp and Mtp that is a standard deviation of 0.41 M0. The norm
is the solution's own, so a part that the data demand is hardly damped, however weak it is.
"""

from dataclasses import dataclass

import numpy as np

from quakeledger.compute.tensor import solvers

NAMES = ("Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp")
# Each element's count in the squared norm.
IN_NORM = np.array([1.0, 1, 1, 2, 2, 2])
ROUNDS = 8
# A small tensor and a large one can each agree with their own prior. The small one is taken,
# unless it multiplies the misfit by more than this.
MAX_COST = 1.5
# A part is named if the prior shrinks it by this share.
NAMED_SHARE = 0.1


@dataclass(frozen=True)
class Prior:
    weak_radiation: float

    def damped(
        self,
        gram: np.ndarray,
        projection: np.ndarray,
        energy: float | np.ndarray,
        n_stations: int | np.ndarray,
        constraint: str,
    ) -> np.ndarray:
        """`gram` with the prior's precision added. `energy` is that of the weighted data.

        A model's errors are alike throughout a record, so each station counts as one datum.
        """
        basis = solvers.basis_of(constraint)
        power, axes = np.linalg.eigh(basis.T @ gram @ basis)
        strongest = np.maximum(power[..., -1:], np.finfo(float).tiny)
        power = np.maximum(power / strongest, 1e-12)
        if (power >= self.weak_radiation**2).all():
            return gram
        weakness = np.maximum(1 - power / self.weak_radiation**2, 0)
        parts = basis @ axes
        # From here on, the strongest part's power and the data's energy are both 1.
        overlap = np.vecdot(parts.mT, projection[..., None, :])
        overlap = overlap / np.sqrt(strongest * np.asarray(energy)[..., None])
        sizes = np.array([overlap / power * (weakness == 0), overlap / power])
        for _ in range(ROUNDS):
            spread = np.maximum((sizes**2).sum(axis=-1) / 6, 1e-12)
            precision = _misfit(sizes, power, overlap) / n_stations / spread
            sizes = overlap / (power + precision[..., None] * weakness)
        small, large = _misfit(sizes, power, overlap)
        chosen = np.where(small <= MAX_COST * large, *precision)[..., None]
        duals = IN_NORM[:, None] * parts
        return gram + (duals * (chosen * weakness * strongest)[..., None, :]) @ duals.mT

    def named(self, gram: np.ndarray, damped: np.ndarray, constraint: str) -> dict[str, float]:
        """What is damped, and the share by which it shrinks. Elements that each radiate well are
        damped only in some combination, and are named together, as in Mrr+Mtt+Mpp."""
        basis = solvers.basis_of(constraint)
        shrinking = np.linalg.pinv(basis.T @ damped @ basis) @ basis.T @ (damped - gram)
        shares = np.diagonal(basis @ shrinking)
        limit = self.weak_radiation**2 * np.linalg.eigvalsh(basis.T @ gram @ basis)[-1]
        weak = np.diagonal(gram) / IN_NORM < limit
        found = {NAMES[n]: float(shares[n]) for n in np.flatnonzero(weak)}
        together = float(shares[~weak].sum())
        members = np.flatnonzero(~weak & (shares > together / 20))
        found["+".join(NAMES[n] for n in members)] = min(together, 1.0)
        return {name: share for name, share in found.items() if share >= NAMED_SHARE}


def _misfit(sizes: np.ndarray, power: np.ndarray, overlap: np.ndarray) -> np.ndarray:
    return np.maximum(1 - (sizes * (2 * overlap - power * sizes)).sum(axis=-1), 0)
