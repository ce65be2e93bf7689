"""Whether a precomputed set that does not say is displacement or velocity, by which fits.

Mistaking one for the other turns the phase by a quarter of a cycle, which a time shift largely
hides, and changes Mw by about 0.5. A wrong origin time could so favour the wrong reading, and the
two are compared with the time left free.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from quakeledger.compute.tensor.forward import Forward, rival_models
from quakeledger.compute.tensor.greens import GreensSource, PrecomputedGreens
from quakeledger.compute.tensor.parts import Inversion, NoSolution, Rejection
from quakeledger.schema.greens import GUESSED_QUANTITY
from quakeledger.schema.tensor_method import TensorMethod

# The worse reading is ruled out if its misfit is this many times the better one's.
DECISIVE_RATIO = 1.15

Sources = Mapping[str, GreensSource]
Invert = Callable[[TensorMethod, Sources, list[Rejection]], tuple[Forward, Inversion]]


class Outcome(NamedTuple):
    """`solved` is None if the last rejection says why there is no solution."""

    solved: tuple[Forward, Inversion] | None
    rejections: list[Rejection]

    @property
    def misfit(self) -> float:
        """The mean over stations, rejected ones included, which each reading may choose anew."""
        if self.solved is None:
            return np.inf
        forward, inversion = self.solved
        shares = []
        for record, synthetic in zip(forward.records, inversion.synthetics, strict=True):
            if record.group.is_inverted:
                observed = np.abs(record.analytic) if inversion.of_envelopes else record.analytic
                residual = (observed - synthetic).real[record.usable]
                shares.append((residual**2).sum() / (observed.real[record.usable] ** 2).sum())
        return float(np.minimum(shares, 1).mean())

    def __str__(self) -> str:
        if self.solved is None:
            return "no solution"
        return f"Mw {self.solved[1].best.mw:.2f} and a misfit of {self.misfit:.2f}"


@dataclass
class Readings:
    """Inverts one event, with each set that does not state its quantity read as fits it best."""

    method: TensorMethod
    sources: Sources
    invert: Invert
    doubts: list[str] = field(default_factory=list)

    def best(self) -> Outcome:
        """It appends to `doubts` what the fit could not decide."""
        usual = self._outcome(self.method, self.sources, ())
        unstated = [
            name
            for name, source in self.sources.items()
            if isinstance(source, PrecomputedGreens) and not source.quantity
        ]
        if not unstated:
            return usual
        if not (
            solved := usual.solved or self._outcome(self.method, self.sources, unstated).solved
        ):
            return usual
        method, rivals = (
            _with_free_time(self.method, solved[0]),
            rival_models(self.method, [*self.sources]),
        )
        velocities, notes = list[str](), []
        for name in unstated:
            # A rival that fits better would hide the difference.
            alone = [n for n in self.sources if n == name or n not in rivals or name not in rivals]
            fits = {
                "displacement": self._outcome(method, alone, velocities),
                "velocity": self._outcome(method, alone, [*velocities, name]),
            }
            taken, other = sorted(fits, key=lambda quantity: fits[quantity].misfit)
            if taken == "velocity":
                velocities.append(name)
            reason = f"as {taken} it gives {fits[taken]}, and as {other} {fits[other]}"
            notes.append(Rejection(GUESSED_QUANTITY, reason, subject=f"{name} as {other}"))
            if fits[other].misfit <= DECISIVE_RATIO * fits[taken].misfit:
                self.doubts.append(
                    f"{name} fits nearly as well as {other}, with {fits[other]}; set "
                    "greens.quantity"
                )
        chosen = self._outcome(self.method, self.sources, velocities) if velocities else usual
        return Outcome(chosen.solved, [*notes, *chosen.rejections])

    def _outcome(
        self, method: TensorMethod, names: Collection[str], velocities: Collection[str]
    ) -> Outcome:
        sources = {
            name: replace(source, guess="velocity")
            if name in velocities and isinstance(source, PrecomputedGreens)
            else source
            for name, source in self.sources.items()
            if name in names
        }
        rejections: list[Rejection] = []
        try:
            return Outcome(self.invert(method, sources, rejections), rejections)
        except NoSolution as failure:
            return Outcome(None, [*rejections, Rejection(failure.code, failure.reason)])


def _with_free_time(method: TensorMethod, forward: Forward) -> TensorMethod:
    """A quick form of the method, whose times reach a shortest period to either side."""
    bands = [record.group.passband.band for record in forward.records if record.group.is_inverted]
    period_s = 1 / max(band.fmax_hz for band in bands)
    centroid = {
        "time_shift_min_s": min(float(forward.times_s[0]), -period_s),
        "time_shift_max_s": max(float(forward.times_s[-1]), period_s),
    }
    changes = {
        "centroid": method.centroid.model_copy(update=centroid),
        "robustness": method.robustness.model_copy(update={"leave_one_out": False}),
        "search": method.search.model_copy(update={"algorithm": "least-squares"}),
    }
    return method.model_copy(update=changes if method.fit == "waveform" else {})
