"""Results as NumPy arrays and ObsPy objects."""

from typing import TYPE_CHECKING

from quakeledger.api.base import CatalogBase

if TYPE_CHECKING:
    import obspy

    from quakeledger.report.arrays import Spectra, Tensors


class Arrays(CatalogBase):
    def numpy_spectra(
        self, label: str, event: str | None = None, *, where: str | None = None
    ) -> "Spectra":
        """Signal, noise and fitted spectra on one grid of frequencies, by event and distance."""
        from quakeledger.report.arrays import spectra

        return spectra(self._store.snapshot(), label, event, where)

    def numpy_tensors(
        self,
        label: str,
        event: str | None = None,
        *,
        where: str | None = None,
        frame: str = "USE",
        all_solutions: bool = False,
    ) -> "Tensors":
        """Each event's preferred tensor, in a frame named by its axes: USE, NED, ENU..."""
        from quakeledger.report.arrays import tensors

        return tensors(self._store.snapshot(), label, event, where, frame, all_solutions)

    def obspy_events(
        self, label: str | None = None, *, where: str | None = None
    ) -> "obspy.Catalog":
        """A label's events, or all, with their origins, picks, magnitudes and tensors."""
        from quakeledger.report.obspy_objects import events

        return events(self._store.snapshot(), label, where)

    def obspy_inventory(self) -> "obspy.Inventory":
        """The stations in force, with their responses. One with no known position is left out."""
        from quakeledger.report.inventory import inventory

        return inventory(self._store.snapshot())

    def obspy_stream(
        self, label: str, event: str | None = None, *, part: str | None = None
    ) -> "obspy.Stream":
        """The traces behind one event's result.

        For a tensor, `part` is "observed" or "synthetic", in metres. For spectra it is the
        "signal" or "noise" window, in counts.
        """
        from quakeledger.report.obspy_objects import stream

        return stream(self._store.snapshot(), label, event, part)
