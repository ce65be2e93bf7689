"""`export`, on a simulated sequence and on the tensor catalogues that ObsPy ships."""

import csv
import io
import json
import re
import zipfile
from pathlib import Path

import obspy
import pyarrow.parquet as pq
import pytest
from lxml import etree
from python_calamine import CalamineWorkbook

from quakeledger import Catalog
from quakeledger.ingest.methods import built_in_methods, load_method, read_method
from quakeledger.report.export.latex import escape
from quakeledger.report.export.paragraphs import method_sentences
from quakeledger.report.methods import method_class
from quakeledger.schema.errors import InputError, NoResultError
from quakeledger.schema.greens import LAYERED
from quakeledger.schema.spectral_method import SpectralMethod
from quakeledger.schema.tensor_method import TensorMethod
from quakeledger.simulation import write_sequence

OBSPY = Path(obspy.__file__).parent / "io"
NDK = OBSPY / "ndk/tests/data/multiple_events.ndk"
AWKWARD = "=SUM(A1) & <_50%/é"


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    sequence = write_sequence(folder / "sim", events=3, stations=5)
    catalog = Catalog(folder / "quakes")
    catalog.ingest(sequence.raw, jobs=1)
    catalog.spectral(sequence.method, "brune", jobs=1)
    catalog.spectral(sequence.method, "k", set={"source.k": 0.21, "path.kappa_s": 0.013}, jobs=1)
    catalog.magnitude(label="ml", jobs=1)
    catalog.locate(model=sequence.model, label="located")
    catalog.ingest(NDK, label="gcmt")
    (folder / "odd.csv").write_text(f"event_id,Mw,fc (Hz)\n{AWKWARD},3.1,4.5\n7,2.2,9\n", "utf-8")
    catalog.ingest(folder / "odd.csv", label="odd", wave="S")
    return catalog


def values(catalog, view, condition="true"):
    """Without what names a row's run or file."""
    own = {"label", "run_id", "revision", "origin_id", "line", "sha256", "priority", "matched_by"}
    rows = catalog.sql(f"from {view} where {condition}").to_pylist()
    return sorted(({k: v for k, v in row.items() if k not in own} for row in rows), key=str)


def assert_valid(path):
    document = etree.parse(path)
    etree.RelaxNG(file=str(OBSPY / "quakeml/data/QuakeML-1.2.rng")).assertValid(document)
    etree.XMLSchema(file=str(OBSPY / "quakeml/data/QuakeML-1.2.xsd")).assertValid(document)


@pytest.mark.parametrize("again_as", [None, "again"])
@pytest.mark.parametrize(
    ("label", "views"),
    [
        ("brune", ["source_parameters", "fits"]),
        ("gcmt", ["moment_tensors", "origins"]),
        ("odd", ["source_parameters"]),
    ],
)
def test_quakeml_is_valid_and_gives_back_the_same(full, catalog, tmp_path, label, views, again_as):
    path = tmp_path / "out.xml"
    full.export(label, output=path)
    assert_valid(path)
    catalog.ingest(path, label=again_as)
    for view in views:
        assert values(catalog, view) == values(full, view, f"label = '{label}'") != []
    of_label = f"event_id in (select event_id from {views[0]} where label = '{label}')"
    assert values(catalog, "picks") == values(full, "picks", of_label)
    if label != "odd":  # whose events gain their Mw as a magnitude
        assert values(catalog, "events") == values(full, "events", of_label)


def test_a_real_bulletin_survives_the_round_trip(field_data, catalog, tmp_path):
    catalog.ingest(field_data / "antilles-2010/raw/event.xml")
    catalog.export(output=tmp_path / "out.xml")
    assert_valid(tmp_path / "out.xml")
    again = Catalog(tmp_path / "again")
    again.ingest(tmp_path / "out.xml")
    for view in ("events", "origins", "magnitudes", "picks"):
        assert values(again, view) == values(catalog, view)
    used = (
        "(from picks qualify rank() over (partition by station, wave order by priority desc) = 1)"
    )
    assert values(again, used) == values(catalog, used)


def test_obspy_finds_magnitudes_and_station_magnitudes(full, tmp_path):
    result = full.export(output=tmp_path / "all.xml", where="event_id = 'sim0-00001'")
    assert "only their Mw" in result.warnings[0]
    assert_valid(tmp_path / "all.xml")
    (event,) = obspy.read_events(str(tmp_path / "all.xml"))
    (mw,) = (m for m in event.magnitudes if "/brune/" in str(m.method_id))
    of_event = "label = 'brune' and event_id = 'sim0-00001'"
    assert mw.mag == values(full, "source_parameters", of_event)[0]["mw"]
    stations = [
        c.station_magnitude_id.get_referred_object() for c in mw.station_magnitude_contributions
    ]
    assert {s.waveform_id.station_code: s.mag for s in stations} == {
        fit["station"]: fit["mw"] for fit in values(full, "fits", of_event)
    }
    assert {s.station_magnitude_type for s in event.station_magnitudes} == {"Mw", "ML"}
    assert event.preferred_origin().depth == pytest.approx(
        1000 * values(full, "events", "event_id = 'sim0-00001'")[0]["depth_km"]
    )


@pytest.mark.parametrize("name", ["CMTSOLUTION", "out.xml"])
def test_obspy_reads_back_the_tensors_of_the_ndk_file(full, tmp_path, name):
    full.export("gcmt", output=tmp_path / name)
    for ours, theirs in zip(
        *(obspy.read_events(str(p)) for p in (tmp_path / name, NDK)), strict=True
    ):
        solutions = [event.focal_mechanisms[0].moment_tensor for event in (ours, theirs)]
        for element in ("m_rr", "m_tt", "m_pp", "m_rt", "m_rp", "m_tp"):
            assert solutions[0].tensor[element] == pytest.approx(solutions[1].tensor[element])
        centroid, expected = solutions[0].derived_origin_id.get_referred_object(), theirs.origins[1]
        assert abs(centroid.time - expected.time) < 1e-3
        for part in ("latitude", "longitude", "depth"):
            assert centroid[part] == pytest.approx(expected[part])


def test_meca_is_in_dyne_cm_as_the_ndk_file_is(full):
    line = full.export("gcmt", format="meca").document.splitlines()[1].split()
    _, name, centroid, elements, _ = (text.split() for text in NDK.read_text().splitlines()[:5])
    assert list(map(float, line[:3])) == [float(centroid[i]) for i in (5, 3, 7)]
    assert [float(x) * 10.0 ** int(line[9]) for x in line[3:9]] == pytest.approx(
        [float(x) * 10.0 ** int(elements[0]) for x in elements[1::2]], rel=1e-3
    )
    assert line[-1] == name[0]


def test_text_never_becomes_a_formula(full, tmp_path):
    rows = list(csv.DictReader(io.StringIO(full.export("odd").document)))
    assert {row["event_id"] for row in rows} == {"7", f"'{AWKWARD}"}
    full.export("odd", output=tmp_path / "odd.xlsx", columns="event_id,mw")
    book = CalamineWorkbook.from_path(tmp_path / "odd.xlsx")
    assert book.get_sheet_by_index(0).to_python() == [
        ["event_id", "mw"],
        ["7", 2.2],
        [AWKWARD, 3.1],
    ]
    assert b"<f>" not in zipfile.ZipFile(tmp_path / "odd.xlsx").read("xl/worksheets/sheet1.xml")


def test_parquet_carries_units_and_the_run(full, tmp_path):
    full.export("k", output=tmp_path / "fits.parquet", view="fits")
    table = pq.read_table(tmp_path / "fits.parquet")
    assert len(table) == len(full.table("fits", "k"))
    assert table.schema.field("fc_hz").metadata[b"unit"] == b"Hz"
    assert table.schema.metadata[b"settings.source.k"] == b"0.21"


def test_latex_has_even_rows_and_escapes_text(full):
    rows = [
        line for line in full.export("odd", format="latex").document.splitlines() if "&" in line
    ]
    assert rows[0] == r"Event & Wave & $M_\mathrm{w}$ & $f_\mathrm{c}$ (Hz) \\"
    assert rows[2].startswith(r"=SUM(A1) \& \textless{}\_50\%/é & S & $3.10$")
    assert {len(re.findall(r"(?<!\\)&", row)) for row in rows} == {3}
    assert escape("\\input{x}\n") == r"\textbackslash{}input\{x\} "
    query = "select 5.97e15 as m0_nm, 0.012345::double as t, 951.19::double as radius_m"
    assert (
        r"$5.97 \times 10^{15}$ & $0.0123$ & $951$"
        in full.export(sql=query, format="latex").document
    )


def test_the_paragraph_follows_the_settings(full):
    brune, other = (full.export(label, format="methods").document for label in ("brune", "k"))
    assert "k = 0.3724" in brune and "kappa" not in brune
    assert "k = 0.21" in other and "kappa = 0.013 s" in other
    assert full.log("k")["run_id"][0].as_py() in other
    for label, phrase in (("ml", "gain 2080"), ("located", "P and S"), ("odd", "as printed")):
        assert phrase in full.export(label, format="methods").document


@pytest.mark.parametrize("name", built_in_methods())
def test_every_built_in_method_is_worded_in_full(name):
    kind = read_method(name)[0]["kind"]
    settings = load_method(method_class(kind), name).settings.model_dump(mode="json")
    settings |= {"model": "prem", "models": [{"name": "prem", "format": LAYERED}]}
    if kind in ("decompose", "ratio"):
        spectral = load_method(SpectralMethod, "brune-s").settings.model_dump(mode="json")
        settings |= {"source": spectral, "of": "brune@2", "wave": "S", "pairs_given": None}
    sentences = list(method_sentences(kind, settings))
    assert len(sentences) >= 3
    assert all(sentence.endswith(".") and "None" not in sentence for sentence in sentences)


def test_prov_and_bundle_are_formats_too(full, tmp_path):
    assert "activity" in json.loads(full.export("brune", format="prov").document)
    full.export("gcmt", output=tmp_path / "supplement.zip")
    assert zipfile.is_zipfile(tmp_path / "supplement.zip")


def test_the_command_prints_the_file_itself(full, cli):
    outcome = cli("-C", full.path, "export", "brune", "--format", "quakeml")
    assert len(obspy.read_events(io.BytesIO(outcome.stdout.encode()))) == 3


def test_a_failed_export_leaves_the_earlier_file(full, tmp_path):
    (path := tmp_path / "kept.meca").write_text("earlier")
    with pytest.raises(NoResultError, match="no moment tensor"):
        full.export("brune", output=path)
    assert ([*tmp_path.iterdir()], path.read_text()) == ([path], "earlier")


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (["brune"], {"format": "quakml"}, "Did you mean 'quakeml'"),
        (["brune"], {"output": "out.dat"}, "--format"),
        (["brune"], {"format": "xlsx"}, "--output"),
        (["brune"], {"columns": "fc_hertz"}, "Did you mean 'fc_hz'"),
        (["brune", "k"], {}, "Only a bundle"),
        ([], {"format": "methods"}, "Name one"),
        ([], {"sql": "drop view events"}, "read"),
    ],
)
def test_bad_usage_says_what_to_do(full, labels, options, message):
    with pytest.raises(InputError, match=message):
        full.export(*labels, **options)


@pytest.mark.parametrize(("name", "searched"), [("regional", True), ("regional-envelope", False)])
def test_only_waveform_fits_claim_a_misfit_limit_and_a_search_in_time(name, searched):
    settings = load_method(TensorMethod, name).settings.model_dump(mode="json")
    settings |= {"models": [{"name": "prem", "format": LAYERED}]}
    text = " ".join(method_sentences("tensor", settings))
    assert ("a misfit of" in text) == ("with time shifts" in text) == searched
