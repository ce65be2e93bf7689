"""Every kind is drawn legibly, into files that name their runs."""

import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from figure_cases import EVENT, marked, text_faults, words
from lxml import etree
from PIL import Image

from quakeledger import Catalog
from quakeledger.report.figures import KINDS
from quakeledger.schema.errors import InputError
from quakeledger.simulation import write_sequence

OF_SEQUENCE = {
    **dict.fromkeys(("traces", "spectra", "misfit"), (["brune"], EVENT)),
    **dict.fromkeys(("m0-fc", "m0-radius", "stress-drop", "map"), (["brune", "sharp"], None)),
    **dict.fromkeys(("diff", "waterfall"), (["brune", "sharp"], None)),
    "regression": (["lines"], None),
    "clusters": (["som"], None),
    "sweep": (["grid"], None),
    "stress-map": (["brune"], None),
}
OF_CLUSTER = {"stacks": "decomposed", "terms": "decomposed", "ratios": "ratios"}
OF_STUDIES = dict.fromkeys(("studies", "agreement"), "all")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    written = write_sequence(
        tmp_path_factory.mktemp("cluster"), earth="rough", events=40, stations=6, clusters=1
    )
    catalog = Catalog(written.folder / "quakes")
    catalog.ingest(written.raw)
    catalog.spectral(written.method, "single")
    catalog.decompose("single", "decomposed")
    return catalog, catalog.ratio("single", "ratios").table.sort_by("mw")["event_id"][-1].as_py()


@pytest.mark.parametrize("kind", OF_CLUSTER)
def test_the_figures_of_a_sequence_draw_its_rows(kind, cluster):
    catalog, event = cluster
    figure = catalog.plot(kind, OF_CLUSTER[kind], event=event if kind == "ratios" else None)
    assert text_faults(figure) == [] and figure.simulated
    used = f"ratio_pairs WHERE dropped IS NULL AND event_id = '{event}'"
    for gid, rows in {"terms": [("site", "site_terms")], "ratios": [("pair", used)]}.get(kind, []):
        assert len(marked(figure, gid)) == len(catalog.sql(f"FROM {rows}"))


def test_the_figures_of_a_consensus_have_legible_text(cluster):
    catalog, _ = cluster
    catalog.consensus(["single", "decomposed", "ratios"], "all")
    assert [text_faults(catalog.plot(kind, "all")) for kind in OF_STUDIES] == [[], []]


def run_id(catalog, label):
    return catalog.sql(f"SELECT run_id FROM runs WHERE label = '{label}'")[0][0].as_py()


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in OF_CLUSTER | OF_STUDIES])
def test_no_text_overlaps_or_leaves_the_page(kind, sequence, inversion):
    labels, event = OF_SEQUENCE.get(kind, (["tensor"], None))
    catalog = sequence if kind in OF_SEQUENCE else inversion
    figure = catalog.plot(kind, *labels, event=event)
    assert text_faults(figure) == []
    assert figure.run_ids == [run_id(catalog, label) for label in labels]
    assert figure.simulated or kind not in OF_SEQUENCE


def test_the_check_of_text_can_fail(sequence):
    figure = sequence.plot("m0-fc", "brune")
    for words_, x in (("one", 0.5), ("two", 0.5), ("outside", 0.99)):
        figure.text(x, 0.6, words_)
    assert {"outside", ("one", "two")} <= set(text_faults(figure))


def test_simulated_data_is_marked_even_without_a_title(sequence):
    shown = words(sequence.plot("m0-fc", "brune", title=False))
    assert "SIMULATED DATA" in shown
    assert "Moment and corner frequency" not in shown


def test_each_format_holds_the_run_ids_and_repeats_exactly(sequence, cli, tmp_path):
    wanted = [run_id(sequence, label) for label in ("brune", "sharp")]
    for suffix in ("png", "PDF", "svg"):
        path, again = tmp_path / "new" / f"figure.{suffix}", tmp_path / f"again.{suffix}"
        outcome = cli(
            "-C", sequence.path, "plot", "m0-radius", "brune", "sharp", "-o", path, "--dpi", 50
        )
        assert (outcome.status, "Wrote" in outcome.stdout) == (0, True)
        sequence.plot("m0-radius", "brune", "sharp").savefig(again, dpi=50)
        assert path.read_bytes() == again.read_bytes()
        if suffix == "png":
            metadata = Image.open(path).text["Description"]
        elif suffix == "svg":
            metadata = etree.parse(path).findtext(".//{*}description")
        else:
            metadata = path.read_bytes().partition(b"/Subject")[2][:300].decode("latin-1")
            assert b"/Type3" not in path.read_bytes()
        assert all(f"run_id={name}" in metadata for name in wanted)


def test_users_text_stays_text(catalog, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    label = r"_../$\frac{ <b>$"
    (tmp_path / "t.csv").write_text("id,mw,radius_m\na,3.1,200\nb,2.1,70\n")
    for name in (label, label.replace("<", ">"), "地震" + "x" * 90):
        catalog.ingest(tmp_path / "t.csv", label=name)
        outcome = cli("plot", "m0-radius", name, "--dpi", 40)
        assert outcome.status == 0
    assert "font lacks" in outcome.stderr
    assert len(list(tmp_path.glob("m0-radius_*.png"))) == 3
    figure = catalog.plot("m0-radius", label)
    assert f"{label} (2)" in words(figure)
    assert "SIMULATED" not in words(figure)


def test_the_users_style_is_neither_used_nor_changed(sequence):
    plain = sequence.plot("stress-drop", "brune")._repr_png_()
    with matplotlib.rc_context({"font.size": 30, "axes.facecolor": "red", "xtick.labelsize": 20}):
        before = dict(matplotlib.rcParams.copy())
        assert sequence.plot("stress-drop", "brune")._repr_png_() == plain
        assert dict(matplotlib.rcParams.copy()) == before


def test_pyplot_is_never_loaded(sequence):
    script = (
        "import sys, quakeledger; quakeledger.Catalog(sys.argv[1]).plot('map')._repr_png_(); "
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, sequence.path]).returncode == 0


def test_the_kinds_are_listed_with_or_without_a_catalogue(sequence, cli):
    assert [row["kind"] for row in cli("plot", "--format", "json").json] == list(KINDS)
    rows = {row["kind"]: row for row in sequence.plot_kinds().to_pylist()}
    assert (rows["spectra"]["labels"], rows["lune"]["labels"]) == (["brune", "sharp"], [])


def test_the_default_name_says_what_is_drawn(sequence, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("-C", sequence.path, "plot", "Spectra", "brune", "--event", "00002", "--dpi", 40)
    assert [path.name for path in tmp_path.iterdir()] == ["spectra_brune_sim0-00002.png"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("spectrum brune", "Did you mean 'spectra'"),
        ("spectra", "takes one label, not 0"),
        ("spectra brune", "Give --event one of"),
        ("spectra brun", "Did you mean 'brune'"),
        ("spectra som", "Choose from: brune, sharp"),
        (f"spectra brune --event {EVENT} --station S9", "no station 'S9'"),
        ("m0-fc brune --event 1", "--event does not apply"),
        ("m0-fc brune --wave P", "no row that meets"),
        ("m0-fc brune --where false", "No event meets"),
        ("waterfall brune brune", "No value differs"),
        ("regression sharp", "Run `quakeledger scaling sharp@"),
        ("lune brune", "Nor has any label"),
        ("map --event nine", "no event 'nine'"),
        ("map -o map.jpg", ".png, .pdf or .svg"),
        ("map --dpi 100000", "30 to 1200"),
        ("map -o {store}/map.png", "inside the catalogue"),
    ],
)
def test_bad_usage_is_one_message_and_no_file(
    arguments, message, sequence, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    typed = [word.format(store=sequence.path) for word in arguments.split()]
    outcome = cli("-C", sequence.path, "plot", *typed)
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert message in " ".join(outcome.stderr.split())


def test_an_analysis_is_found_from_the_label_that_it_read(sequence):
    assert sequence.plot("regression", "brune").run_ids[0] == run_id(sequence, "lines")
    assert sequence.plot("clusters").run_ids == [run_id(sequence, "som")]


def test_fifty_stations_and_lost_waveforms(catalog, tmp_path):
    written = write_sequence(tmp_path / "one", events=1, stations=50)
    catalog.ingest(written.raw)
    catalog.spectral(written.method, label="a", jobs=1)
    for kind in ("spectra", "traces", "map"):
        figure = catalog.plot(kind, "a")
        assert text_faults(figure) == []
        assert kind == "map" or "of 50 instruments" in figure.notes[0]
    assert len(marked(catalog.plot("spectra", "a", stations=["s01", "SY.S02"]), "fit")) == 2
    next(written.raw.rglob("*.mseed")).write_bytes(b"changed")
    with pytest.raises(InputError, match="cannot be read"):
        catalog.plot("traces", "a")


def test_ten_thousand_events_make_a_small_vector_file(catalog, tmp_path):
    values = np.random.default_rng(0).uniform([1, 10], [4, 500], (10_000, 2))
    lines = (f"e{n},{mw:.2f},{radius:.0f}\n" for n, (mw, radius) in enumerate(values))
    (tmp_path / "simulated.csv").write_text("id,mw,radius_m\n" + "".join(lines))
    catalog.ingest(tmp_path / "simulated.csv", label="many")
    catalog.save_plot("m0-radius", "many", output=tmp_path / "many.svg", dpi=100)
    assert (tmp_path / "many.svg").stat().st_size < 500_000
