"""Fixtures that all tests share."""

import gc
import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["QUAKELEDGER_DEBUG"] = "1"
gc.set_threshold(100_000)  # as the command does

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")
# Hypothesis also draws constants from whatever modules are loaded, so that its examples would
# depend on which tests ran before. There is no setting for this.
providers._get_local_constants = lambda: providers._local_constants


def _outside_folder(folder):
    if not folder.is_dir():
        reason = f"{folder} is absent; set QUAKELEDGER_FIELD_DATA to the folder of field data"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return folder.resolve()


@pytest.fixture(scope="session")
def field_data():
    """Real recordings, and other programs' results for them."""
    default = Path(__file__).parent.parent.parent / "shared" / "field-data"
    return _outside_folder(Path(os.environ.get("QUAKELEDGER_FIELD_DATA", default)))


@pytest.fixture(scope="session")
def paper_tables(field_data):
    """The papers' tables as printed."""
    return _outside_folder(field_data.parent / "tables")


@pytest.fixture
def catalog(tmp_path):
    from quakeledger import Catalog

    return Catalog(tmp_path / "quakes")


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)


@pytest.fixture
def cli(catalog, capsys):
    """Runs a command in this process, on the `catalog` fixture unless given another -C."""
    from quakeledger.cli import run

    def call(*arguments):
        capsys.readouterr()
        status = run(["-C", str(catalog.path), *map(str, arguments)])
        return Outcome(status, *capsys.readouterr())

    return call


QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def page(browser):
    """Fails the test on any console error, script error, dialog or request beyond this machine."""
    troubles = []
    page = browser.new_page()
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: (troubles.append("dialog"), dialog.dismiss()))
    page.on(
        "request",
        lambda r: (
            r.url.startswith(("file:", "data:", "http://127.0.0.1:")) or troubles.append(r.url)
        ),
    )
    yield page
    page.close()
    assert troubles == []
