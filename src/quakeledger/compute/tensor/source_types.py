"""How well each source type can fit, over the whole lune (Ford et al. 2010; Tape and Tape 2012)."""

from functools import lru_cache

import numpy as np

from quakeledger.compute.tensor import solvers
from quakeledger.compute.tensor.geometry import from_lune, from_matrix, principal_axes, to_matrix

# Longitudes and latitudes, row by row from the south.
LUNE = np.stack(np.meshgrid(np.linspace(-30, 30, 11), np.linspace(-90, 90, 25)), -1).reshape(-1, 2)
START_GRID_DEG = 22.5
STEPS = 8


def lune_fit(gram: np.ndarray, projection: np.ndarray) -> np.ndarray | None:
    """The least misfit at each of LUNE, over size and orientation, for data whose energy is 1.

    None if the Green's functions have no explosion.
    """
    if not solvers.has_explosion(gram):
        return None
    types = principal_axes(from_lune(LUNE[:, 0], LUNE[:, 1], [0, 45, 90]))[0][:, ::-1]
    # The axes of the best tensor are often the best of all starts.
    own = _dyads(solvers.solve(gram, projection, "full")[None])
    dyads = np.concatenate([own, _starts()])
    overlap = np.maximum(types @ (dyads @ projection).T, 0)
    pairs = (types[:, :, None] * types[:, None]).reshape(-1, 9)
    energy = pairs @ (dyads @ gram @ dyads.mT).reshape(-1, 9).T
    moment = np.divide(overlap, energy, out=np.zeros_like(overlap), where=energy > 0)
    best = (moment * overlap).argmax(axis=1)
    starts = (types[:, None] @ dyads[best])[:, 0] * moment[np.arange(len(best)), best, None]
    tensors = solvers.refine(gram, projection, starts, types, STEPS)
    return 1 - solvers.explained(gram, projection, tensors)


@lru_cache(maxsize=1)
def _starts() -> np.ndarray:
    dyads = _dyads(from_lune(0, 0, solvers.mechanism_grid(START_GRID_DEG)))
    return np.concatenate([dyads, dyads[:, ::-1]])


def _dyads(tensors: np.ndarray) -> np.ndarray:
    """The unit dipole along each axis, in order of rising eigenvalue."""
    axes = np.linalg.eigh(to_matrix(tensors))[1].mT
    return from_matrix(axes[..., :, None] * axes[..., None, :])
