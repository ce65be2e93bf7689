"""Writes the pages of one site."""

import shutil
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from quakeledger.catalog.environment import library_versions
from quakeledger.catalog.snapshot import Snapshot
from quakeledger.presentation.result import result_html, section_html
from quakeledger.report.html_tables import TableWriter

_HERE = Path(__file__).parent


class SiteWriter:
    def __init__(self, snapshot: Snapshot, folder: Path, event_ids: set[str]) -> None:
        self.snapshot = snapshot
        self.folder = folder
        self.event_ids = event_ids
        self._templates = Environment(
            loader=FileSystemLoader(_HERE / "templates"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            auto_reload=False,
        )
        self._templates.globals |= {
            "catalogue": snapshot.store.path.name,
            "revision": snapshot.revision,
            "version": library_versions()["quakeledger"],
            "result_html": lambda result: Markup(result_html(result)),
            "section_html": lambda section: Markup(section_html(section)),
        }
        shutil.copytree(_HERE / "static", folder / "static", copy_function=shutil.copyfile)
        for name in ("events", "labels", "figures"):
            (folder / name).mkdir()

    def page(self, address: str, template: str, **content: Any) -> None:
        root = "../" * address.count("/")
        table = TableWriter(root, self.snapshot.labels, self.event_ids)
        page = self._templates.get_template(template)
        self.file(address, page.render(content, page=address, root=root, table=table))

    def file(self, address: str, text: str) -> None:
        (self.folder / address).write_text(text, encoding="utf-8")
