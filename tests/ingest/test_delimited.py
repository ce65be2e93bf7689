import pytest

from quakeledger.ingest.delimited import has_header, read_delimited, split_records
from quakeledger.schema.errors import InputError

COLUMNS = {"top_km": ("depth",), "vp_km_s": ("vp",), "qp": ()}
REQUIRED = ["top_km", "vp_km_s"]


@pytest.mark.parametrize(
    "content",
    [
        b"top_km,vp_km_s\n0,5.5\n4,6.25\n",
        "Modèle; 2020\r\n\r\nDEPTH;Vp\r\n0;5,5\r\n;\r\n4;6,25\r\n".encode("utf-16"),
        b"# Top (km)\tvp\n0\t5.5\n# the crust\n4\t6.25\n",
        b"  depth    vp\n  0  5.5\n  depth    vp\n  4  6.25 \n",
    ],
)
def test_ordinary_files_read_alike(content):
    assert has_header(content, COLUMNS, REQUIRED)
    table = read_delimited(content, "model.csv", COLUMNS, REQUIRED)
    assert [table.numbers(name) for name in COLUMNS] == [[0, 4], [5.5, 6.25], [None, None]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"depth,vs\n0,3\n", "no header with the columns top_km, vp_km_s"),
        (b"depth,vp\n0,5,5\n", "line 2: 3 values under 2 headers"),
        (b"depth,vp\n\n0,5 km\n", "line 3, column 'vp': '5 km' is not a plain number"),
        (b"depth,vp,VP\n0,5,6\n", "two columns give vp_km_s"),
        (b'depth,vp\n0,"5\n' + b"1,6\n" * 9, "line 2: a quotation mark is not closed"),
    ],
)
def test_errors_name_the_line(content, message):
    with pytest.raises(InputError, match=message):
        read_delimited(content, "model.csv", COLUMNS, REQUIRED).numbers("vp_km_s")


@pytest.mark.parametrize("last", ["2|x", '2|"INLAND'])
def test_a_stray_quotation_mark_swallows_no_row(last):
    with pytest.raises(InputError, match="line 2: a quotation mark is not closed"):
        list(split_records(f'a|b\n1|"NEAR THE COAST\n{last}', "|", "list"))


def test_a_quoted_cell_may_hold_a_line_break():
    records = split_records('a,"Stress drop\n(MPa)"\n1,2', ",", "list")
    assert list(records) == [(1, ["a", "Stress drop\n(MPa)"]), (3, ["1", "2"])]


def test_codes_are_freed_of_what_pasting_leaves_on_them():
    text = "```csv\na,b\n\x1b[32mAAA\x1b[0m,１.5\n<b>BBB</b>&nbsp;,2\n"
    text += "**ＣＩ**,3\nHH*\0,4\nTotal,9\n```"
    table = read_delimited(text.encode(), "t.csv", {"a": (), "b": ()}, ["a"])
    assert table.texts("a") == ["AAA", "BBB", "CI", "HH*"]
    assert table.numbers("b") == [1.5, 2, 3, 4]


@pytest.mark.parametrize(("name", "encoding"), [("Спитак", "cp1251"), ("ノト", "cp932")])
def test_a_code_in_another_code_page_is_refused(name, encoding):
    table = read_delimited(f"a,b\n{name},1\n".encode(encoding), "t.csv", {"a": ()}, ["a"])
    with pytest.raises(InputError, match="line 2 has letters"):
        table.texts("a")
