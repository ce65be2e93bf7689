"""How well a corner is known: its interval, and the corner that an event's stations share."""

import numpy as np

from quakeledger.compute.spectral.groups import Groups, student_68
from quakeledger.compute.spectral.misfit import Bounds, Problem, Solution
from quakeledger.compute.spectral.solvers.scan import Profile, lowest_point, refine

# Twice the log likelihood ratio that rules out a corner beyond the band: for an event's spectra
# together (95%, one-sided), and for one spectrum whatever the others say (99.9%).
JOINT_EVIDENCE, OWN_EVIDENCE = 2.7, 9.5
# Against a free t*, a slight bias that all stations share would add up to any amount of evidence.
EVIDENCE_PER_STATION = 0.6
# An event's corner this far inside a band (log10) is bracketed with no such test.
WELL_INSIDE = 0.5
# Resonances and a Q that varies bend every station's spectrum alike, however far inside the band.
# So there too a corner needs that evidence from each station, or to change the fit by this rms.
LEAST_BEND, PLAIN_GAIN = 0.045, 4.0


def degrees_of_freedom(problem: Problem, solution: Solution, parameters: int) -> np.ndarray:
    """Independent residuals, less the parameters.

    Smoothing and site resonances correlate neighbouring frequencies. For a Gaussian correlation,
    one independent value spans sqrt(2 pi var(r) / var(dr)) nodes.
    """
    usable = problem.weights > 0
    residuals = np.where(usable, problem.residuals(solution), 0.0)
    steps = np.diff(residuals) * (usable[:, 1:] & usable[:, :-1])
    roughness = (steps**2).sum(axis=1) / np.maximum((residuals**2).sum(axis=1), 1e-30)
    # Fitting takes out the smoothest part, so what is left already lacks about half of them.
    independent = usable.sum(axis=1) * np.sqrt(roughness / (2 * np.pi))
    return np.maximum(independent - parameters / 2, 1.0)


def corner_interval(
    corners: np.ndarray,
    curves: np.ndarray,
    best: np.ndarray,
    least: np.ndarray,
    freedom: np.ndarray,
    bounds: Bounds,
) -> Bounds:
    """All corners whose profiled misfit passes an F test against the best, at 68%.

    The profile is the least misfit over the other parameters, so their trade-off is included.
    """
    least = np.maximum(least, 1e-12)[:, None]
    allowed = least * (student_68(freedom) ** 2 / freedom)[:, None]
    # The root of the excess is linear about a parabolic minimum, and so interpolates well.
    excess = np.sqrt(np.maximum(curves - least, 0.0) / allowed)
    high = _last_crossing(corners, excess, best, bounds.high)
    low = -_last_crossing(-corners[::-1], excess[:, ::-1], -best, -bounds.low)
    return Bounds(low, high)


def _last_crossing(
    corners: np.ndarray, excess: np.ndarray, best: np.ndarray, bound: np.ndarray
) -> np.ndarray:
    """Where the excess rises through 1 for the last time, between `best` and `bound`."""
    rows, last = np.arange(len(best)), len(corners) - 1
    passing = (corners <= best[:, None]) | ((excess <= 1) & (corners <= bound[:, None]))
    inner = last - passing[:, ::-1].argmax(axis=1)
    outer = np.minimum(inner + 1, last)
    start = np.maximum(corners[inner], best)
    start_excess = np.where(corners[inner] > best, excess[rows, inner], 0.0)
    share = (1 - start_excess) / np.maximum(excess[rows, outer] - start_excess, 1e-12)
    return np.minimum(start + np.minimum(share, 1.0) * (corners[outer] - start), bound)


def may_lie_beyond(
    profile: Profile, freedom: np.ndarray, events: Groups, band: Bounds, t_star_is_free: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each corner may be below its band (log10 Hz), and whether above it.

    A high corner trades off against t*, and one ragged spectrum can seldom exclude it. Keeping
    only the spectra that can would favour low corners, so an event's spectra are heard together.
    """
    own = freedom[:, None] * np.log(np.maximum(profile.mean_square, 1e-12))
    joint = np.add.reduceat(own * events.chosen[:, None], events.first_rows)[events.index]
    per_station = EVIDENCE_PER_STATION if t_star_is_free else 0.0
    needed = np.maximum(JOINT_EVIDENCE, per_station * events.count)[events.index]

    def doubted(outward: np.ndarray) -> np.ndarray:
        """`outward` is how far each trial corner lies beyond one end of the band."""
        own_excess, joint_excess = (
            np.where(outward > 0, curves, np.inf).min(axis=1) - curves.min(axis=1)
            for curves in (own, joint)
        )
        near_end = outward[np.arange(len(joint)), joint.argmin(axis=1)] > -WELL_INSIDE
        return near_end & (own_excess < OWN_EVIDENCE) & (joint_excess < needed)

    above = profile.corners - band.high[:, None]
    is_slight = _is_slight(profile, freedom, events, above > 0, joint.argmin(axis=1))
    return doubted(band.low[:, None] - profile.corners), doubted(above) | is_slight


def _is_slight(
    profile: Profile, freedom: np.ndarray, events: Groups, above: np.ndarray, best: np.ndarray
) -> np.ndarray:
    """Whether the stations whose bands hold their event's corner fit nearly as well without it."""
    holding, squares = events.where(~above[np.arange(len(best)), best]), profile.mean_square
    curves = np.add.reduceat(squares * holding.chosen[:, None], events.first_rows)
    curves = (curves / np.maximum(holding.count, 1)[:, None])[events.index]
    least = curves.min(axis=1)
    gain = np.where(above, curves, np.inf).min(axis=1) - least
    chance = EVIDENCE_PER_STATION * least / holding.mean(freedom)[events.index]
    # Smooth spectra show a corner beyond doubt, however ragged one among them is.
    is_plain = np.where(above, squares, np.inf).min(axis=1) > PLAIN_GAIN * squares.min(axis=1)
    return (gain < np.minimum(LEAST_BEND**2, chance)) & (holding.mean(is_plain) <= 0.5)[
        events.index
    ]


def solve_shared(
    problem: Problem, profile: Profile, events: Groups, freedom: np.ndarray
) -> tuple[Solution, Bounds]:
    """One corner for each event, with a level and t* for each of its spectra.

    The chosen spectra count by the width of their bands. The interval is the wider of the
    profile's and a jackknife's over stations, which sees how much they disagree.
    """
    corners, event = profile.corners, events.index
    weight = events.chosen * (problem.weights > 0).sum(axis=1)
    weighted = weight[:, None] * profile.mean_square
    curves = np.add.reduceat(weighted, events.first_rows)
    bounds = Bounds(*(side[events.first_rows] for side in problem.corner_bounds))
    index, start = lowest_point(corners, curves, bounds)
    falloff = profile.falloff[np.arange(len(event)), index[event]]

    def cost(trial: np.ndarray) -> np.ndarray:
        return events.sum(weight * problem.profile(trial[event, None], falloff)[:, 0])

    corner = refine(cost, start, bounds)
    solution = problem.solve_at(corner[event], falloff)
    low, high = corner_interval(corners, curves, corner, cost(corner), events.sum(freedom), bounds)

    _, without_one = lowest_point(corners, curves[event] - weighted, problem.corner_bounds)
    count = events.count
    error = np.nan_to_num(events.deviation(without_one)) * (count - 1) / np.sqrt(count)
    reach = student_68(count - 1) * error
    low, high = np.minimum(low, corner - reach), np.maximum(high, corner + reach)
    return solution, Bounds(np.clip(low, *bounds)[event], np.clip(high, *bounds)[event])
