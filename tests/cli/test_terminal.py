"""What every command shares: help, formats, errors, colour and start-up."""

import csv
import io
import os
import pty
import subprocess
import sys

import pyarrow as pa
import pytest
import typer.main

from quakeledger.cli import app
from quakeledger.ingest.methods import built_in_methods, load_method
from quakeledger.presentation.result import Result, Section
from quakeledger.presentation.text import table_text
from quakeledger.report.methods import method_class

COMMANDS = typer.main.get_command(app).commands


@pytest.fixture
def study(catalog):
    catalog.add_studies("imana2025")


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_each_help_has_an_example(cli, name):
    page = cli(*filter(None, [name, "--help"])).stdout
    assert f"quakeledger {name}" in page.split("Examples:")[1] or " -C " in page
    assert max(map(len, page.splitlines())) <= 80


def test_the_list_of_commands_cuts_no_description(cli):
    assert "..." not in cli("--help").stdout.split("Try it:")[1]


def test_json_is_one_array_of_objects(cli, study):
    query = "select 1 a, 2.50 a, 'nan'::double n, time, [1] l from events"
    (row,) = cli("sql", query, "--format", "json").json
    assert row == {"a": 1, "a_1": 2.5, "n": None, "time": "2025-04-16T07:14:43.730000Z", "l": [1]}
    assert cli("sql", "select 1 where false", "--format", "json").json == []


def test_csv_never_holds_a_formula(cli, study):
    query = "select '=1+1' as \"@a\", -3.5 b, '-2' c, 'x,\"y' d, null e"
    rows = list(csv.reader(io.StringIO(cli("sql", query, "--format", "csv").stdout)))
    assert rows == [["'@a", "b", "c", "d", "e"], ["'=1+1", "-3.5", "-2", 'x,"y', ""]]


def test_a_wide_table_fits_80_columns_and_loses_nothing():
    columns = {f"quantity_{n}": [n + 0.123456] for n in range(1, 20)}
    text = table_text(pa.table({"event": ["e1"], "note": ["word " * 40], **columns}))
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("word") == 40
    assert all(f"{n + 0.123456:.4g}" in text for n in range(1, 20))


def test_control_characters_do_not_reach_the_terminal(cli, study):
    assert "\x1b" not in cli("sql", "select chr(27) || '[2J' as text").stdout


def test_results_display_in_notebooks_and_convert_to_pandas():
    table = pa.table({"<b>": ["<script>"], "mw": [3.14159]})
    result = Result(table, [Section("<i>", table)])
    assert "3.14<" in result._repr_html_()
    assert not any(tag in result._repr_html_() for tag in ("<b>", "<script>", "<i>"))
    assert result.to_pandas()["mw"].tolist() == [3.14159]
    assert pa.table(result) == table


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sql", "from evnts"], "Did you mean 'events'?"),
        (["sql", "select nope from events"], "quakeledger schema"),
        (["sql", "from events", "--at", "9"], "the latest is 1"),
        (["show", "imana"], "Did you mean 'imana2025'?"),
        (["show", "imana2025@7"], "imana2025@1"),
        (["methods", "show", "brune"], "Did you mean 'brune-"),
        (
            ["spectral", "--method", "brune-s", "--as", "a", "--set", "source.shap=brune"],
            "'source.shape'?",
        ),
        (["spectral", "--method", "brune-s", "--as", "a", "--set", "k=0.2"], "'source.k'?"),
        (["spectral", "--method", "brune-s", "--as", "a", "--set", "source.k=-1"], "source.k"),
        (["spectral", "--method", "regional", "--as", "a"], "needs a spectral method"),
        (["spectral", "--method", "brune-s", "--as", "a@1"], "label@revision"),
    ],
)
def test_a_mistake_is_one_message_with_a_remedy(cli, study, arguments, message):
    outcome = cli(*arguments)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert outcome.stderr.startswith("Error: ")
    assert message in outcome.stderr


def test_reading_does_not_create_a_catalogue(cli, catalog):
    outcome = cli("log")
    assert (outcome.status, "no catalogue" in outcome.stderr) == (2, True)
    assert not catalog.path.exists()


@pytest.mark.parametrize(
    ("query", "hint"),
    [("from fits", "quakeledger spectral"), ("from origins where label = 'imana'", "'imana2025'?")],
)
def test_an_empty_result_says_why(cli, study, query, hint):
    outcome = cli("sql", query)
    assert (outcome.status, hint in outcome.stderr) == (0, True)


@pytest.mark.parametrize("name", built_in_methods())
def test_a_printed_method_reads_back_the_same(cli, catalog, tmp_path, name):
    kind = next(row["kind"] for row in catalog.methods().to_pylist() if row["name"] == name)
    (tmp_path / "mine.toml").write_text(cli("methods", "show", name).stdout, encoding="utf-16")
    read_back = load_method(method_class(kind), tmp_path / "mine.toml")
    assert read_back.settings == load_method(method_class(kind), name).settings


@pytest.mark.parametrize("arguments", [["--help"], ["log"], ["sql", "from events"]])
def test_quick_commands_load_no_heavy_library(catalog, study, arguments):
    command = [sys.executable, "-X", "importtime", "-m", "quakeledger", "-C", catalog.path]
    process = subprocess.run([*command, *arguments], capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in process.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"obspy", "scipy", "matplotlib"}


@pytest.mark.parametrize(("no_color", "coloured"), [("", True), ("1", False)])
def test_colour_is_for_terminals_without_no_color(catalog, no_color, coloured):
    reader, terminal = pty.openpty()
    command = [sys.executable, "-m", "quakeledger", "-C", catalog.path, "log"]
    subprocess.run(
        command, stderr=terminal, env=os.environ | {"NO_COLOR": no_color, "TERM": "xterm"}
    )
    assert (b"\x1b[" in os.read(reader, 4096)) == coloured


def test_the_shell_completes_commands():
    environment = {
        "_QUAKELEDGER_COMPLETE": "complete_bash",
        "COMP_WORDS": "quakeledger spe",
        "COMP_CWORD": "1",
    }
    command = [sys.executable, "-m", "quakeledger"]
    process = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert process.stdout.split() == ["spectral"]


@pytest.mark.parametrize(
    ("expression", "shown", "exported"),
    [
        ("timestamp '2020-01-03 00:01:40.5' - date '2020-01-01'", "2 d 100.5 s", "P0M2DT100.5S"),
        ("interval 0 second", "0 s", "P0M0DT0S"),
        ("{'mw': 3.14159::double}", "{mw: 3.14}", {"mw": 3.14159}),
        ("date '0001-01-01' - 400", "-0001-11-28", "-0001-11-28"),
    ],
)
def test_sql_prints_intervals_structs_and_remote_dates(cli, catalog, expression, shown, exported):
    with catalog._store.writing():
        pass
    assert shown in cli("sql", f"select {expression} as x").stdout
    assert cli("sql", f"select {expression} as x", "--format", "json").json == [{"x": exported}]


def test_a_notebook_shows_a_query_as_rows(catalog, study, tmp_path):
    cell = f"""
from IPython.core.interactiveshell import InteractiveShell
formatter = InteractiveShell.instance().display_formatter
from quakeledger import Catalog
table = Catalog({str(catalog.path)!r}).sql("from source_parameters")
print(formatter.format(table)[0]["text/html"])
"""
    environment = os.environ | {"IPYTHONDIR": str(tmp_path)}
    shown = subprocess.run([sys.executable, "-c", cell], env=environment, capture_output=True)
    assert b'<td class="number">3.60</td>' in shown.stdout
