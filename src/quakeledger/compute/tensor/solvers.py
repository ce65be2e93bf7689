"""Least-squares tensors from normal equations. Leading axes broadcast.

With kernels G and data d, `gram` is G'G and `projection` is G'd. A tensor m then lowers the sum of
squared residuals by 2 m'(G'd) - m'(G'G)m.
"""

from functools import lru_cache

import numpy as np

from quakeledger.compute.tensor.geometry import double_couple, from_matrix, to_matrix

# Columns are orthonormal under the Frobenius norm. The last is the isotropic part.
_BASIS = np.transpose(
    [
        np.array([2, -1, -1, 0, 0, 0]) / 6**0.5,
        np.array([0, 1, -1, 0, 0, 0]) / 2**0.5,
        *np.eye(6)[3:] / 2**0.5,
        np.array([1, 1, 1, 0, 0, 0]) / 3**0.5,
    ]
)
_SPINS = np.cross(np.eye(3)[:, None], np.eye(3))
_RIDGE = 1e-12
START_GRID_DEG = 15.0
MAX_STEPS = 40


def explained(gram: np.ndarray, projection: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    return 2 * np.vecdot(projection, tensor) - synthetic_energy(gram, tensor)


def synthetic_energy(gram: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    return np.vecdot((gram @ tensor[..., None])[..., 0], tensor)


def products(tensor: np.ndarray) -> np.ndarray:
    """m m' as 36 numbers, so that many m'(G'G)m are one matrix product."""
    return (tensor[..., :, None] * tensor[..., None, :]).reshape(*tensor.shape[:-1], 36)


def solve(gram: np.ndarray, projection: np.ndarray, constraint: str) -> np.ndarray:
    if constraint == "double-couple":
        return _best_double_couple(gram, projection)
    return _solve_within(basis_of(constraint), gram, projection)


def condition_number(gram: np.ndarray, constraint: str) -> np.ndarray:
    """Largest over least singular value of G. A double couple gets the deviatoric one."""
    basis = basis_of(constraint)
    values = np.linalg.eigvalsh(basis.T @ gram @ basis)
    return np.sqrt(values[..., -1] / np.maximum(values[..., 0], _RIDGE * values[..., -1]))


def has_explosion(gram: np.ndarray) -> bool:
    """Whether an isotropic source radiates at all. A precomputed set may lack it."""
    size = np.trace(gram, axis1=-2, axis2=-1)
    return bool((synthetic_energy(gram, _BASIS[:, 5]) > 1e-9 * size).all())


def mechanism_grid(step_deg: float) -> np.ndarray:
    """Strikes, dips and rakes that cover all double couples but for their sign."""
    strikes = np.linspace(0, 360, round(360 / step_deg), endpoint=False)
    dips = np.linspace(90, 0, round(90 / step_deg), endpoint=False)
    rakes = np.linspace(0, 180, round(180 / step_deg), endpoint=False)
    return np.stack(np.meshgrid(strikes, dips, rakes, indexing="ij"), axis=-1).reshape(-1, 3)


def basis_of(constraint: str) -> np.ndarray:
    return _BASIS if constraint == "full" else _BASIS[:, :5]


def _solve_within(basis: np.ndarray, gram: np.ndarray, projection: np.ndarray) -> np.ndarray:
    """The ridge only keeps what the data do not see at zero."""
    reduced = basis.mT @ gram @ basis
    size = np.trace(reduced, axis1=-2, axis2=-1)[..., None, None]
    ridge = np.where(size > 0, _RIDGE * size, 1.0) * np.eye(basis.shape[-1])
    return (basis @ np.linalg.solve(reduced + ridge, basis.mT @ projection[..., None]))[..., 0]


@lru_cache(maxsize=1)
def _starts() -> np.ndarray:
    return double_couple(mechanism_grid(START_GRID_DEG))


def _best_double_couple(gram: np.ndarray, projection: np.ndarray) -> np.ndarray:
    """The best of a coarse grid, refined."""
    starts = _starts()
    energy = gram.reshape(*gram.shape[:-2], 36) @ products(starts).T
    overlap = projection @ starts.T
    moment = np.divide(overlap, energy, out=np.zeros_like(overlap), where=energy > 0)
    best = (moment * overlap).argmax(axis=-1)
    tensor = starts[best] * np.take_along_axis(moment, best[..., None], -1)
    return refine(gram, projection, tensor, np.array([-1.0, 0, 1]))


def refine(
    gram: np.ndarray,
    projection: np.ndarray,
    tensor: np.ndarray,
    source_type: np.ndarray,
    steps: int = MAX_STEPS,
) -> np.ndarray:
    """Gauss-Newton steps in size and orientation. `source_type` holds rising eigenvalues, of any
    size, whose ratios are kept."""
    gain = explained(gram, projection, tensor)
    stride = np.ones(gain.shape)
    for _ in range(steps):
        matrix = to_matrix(tensor)[..., None, :, :]
        turns = from_matrix(_SPINS @ matrix - matrix @ _SPINS)
        tangent = np.concatenate([tensor[..., None, :], turns], axis=-2).mT
        step = stride[..., None] * (_solve_within(tangent, gram, projection) - tensor)
        if (np.abs(step).max(axis=-1) <= 1e-6 * np.abs(tensor).max(axis=-1)).all():
            break
        trial = _nearest_of_type(tensor + step, source_type)
        trial_gain = explained(gram, projection, trial)
        better = trial_gain > gain
        tensor = np.where(better[..., None], trial, tensor)
        gain, stride = np.maximum(gain, trial_gain), np.where(better, stride, stride / 4)
    return tensor


def _nearest_of_type(tensor: np.ndarray, source_type: np.ndarray) -> np.ndarray:
    values, axes = np.linalg.eigh(to_matrix(tensor))
    size = np.maximum(np.vecdot(values, source_type), 0) / np.vecdot(source_type, source_type)
    return from_matrix((axes * (size[..., None] * source_type)[..., None, :]) @ axes.mT)
