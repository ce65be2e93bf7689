"""Results as figures, a report, and files of other formats."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quakeledger.api.base import CatalogBase
from quakeledger.presentation.result import Result

if TYPE_CHECKING:
    from quakeledger.report.figures.paper import Paper


class Presenting(CatalogBase):
    def export(
        self,
        *labels: str,
        format: str | None = None,
        output: str | Path | None = None,
        where: str | None = None,
        view: str | None = None,
        sql: str | None = None,
        columns: str | Sequence[str] = (),
    ) -> Result:
        """Write a label, or the whole catalogue, in another format.

        Without `format`, the name of `output` tells it. Without `output`, the text is the
        result's `document`. Only a bundle takes several labels.
        """
        from quakeledger.report.export import export

        names = columns.split(",") if isinstance(columns, str) else columns
        return export(
            self._store.snapshot(),
            labels,
            format,
            None if output is None else Path(output),
            where=where,
            view=view,
            sql=sql,
            columns=[name.strip() for name in names if name.strip()],
        )

    def plot(
        self,
        kind: str,
        *labels: str,
        event: str | None = None,
        where: str | None = None,
        wave: str | None = None,
        stations: str | Sequence[str] | None = None,
        show_stations: bool = True,
        title: bool = True,
    ) -> "Paper":
        """A matplotlib Figure, whose `notes` say what was left out. See `plot_kinds`.

        Its `savefig` puts the run IDs in the file's metadata.
        """
        from quakeledger.report.figures import draw

        return draw(
            kind,
            self._store.snapshot(),
            labels,
            event,
            where=where,
            wave=wave,
            stations=stations,
            show_stations=show_stations,
            title=title,
        )

    def save_plot(
        self,
        kind: str,
        *labels: str,
        output: str | Path | None = None,
        dpi: int | None = None,
        **options: Any,
    ) -> Result:
        """Write the figure of `plot` as PNG, PDF or SVG. By default its name says what it shows."""
        from quakeledger.report.figures.command import plot_to_file

        path = None if output is None else Path(output).expanduser()
        return plot_to_file(self._store.snapshot(), kind, labels, path, dpi, **options)

    def plot_kinds(self) -> Result:
        """The kinds of figure, and the labels that suit each."""
        from quakeledger.report.figures.command import list_kinds

        return list_kinds(self._store.snapshot(missing_ok=True))

    def report(
        self,
        output: str | Path | None = None,
        *,
        where: str | None = None,
        figures: int = 10,
        diffs: Iterable[Sequence[str]] = (),
    ) -> Result:
        """Write a static site, by default beside the catalogue as NAME-report.

        The largest `figures` events get figures. `diffs` holds pairs of labels to compare.
        """
        from quakeledger.report.site import write_report

        folder = Path(output or f"{self.path}-report").expanduser()
        snapshot = self._store.snapshot()
        return write_report(snapshot, folder, where, figures, list(diffs), self._execution())
