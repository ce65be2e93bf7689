"""Simulated tables, typeset by pdflatex and saved as Word and HTML, against their source."""

import os
import random
import shutil
import subprocess

import docx
import pytest
from matplotlib.figure import Figure

from quakeledger.schema.errors import InputError

QUERY = (
    "SELECT event_id, longitude, mw, m0_nm, fc_hz, stress_drop_mpa FROM source_parameters "
    "JOIN origins USING (event_id) ORDER BY source_parameters.line"
)
CAPTION = "Source parameters from S waves. Stress drops are in bars."
PROSE = "We fit each of the 12 spectra between 0.5 and 40 Hz, as Table 1 shows for all events. " * 9


def source(count):
    """Each row's ID, longitude, Mw, mantissa, power, corner (or None), and stress drop in bars."""
    draw = random.Random(count)
    return [
        (
            f"ev_{1000 + n}",
            round(draw.uniform(-120, -110), 3),
            round(draw.uniform(1, 5), 1),
            round(draw.uniform(1, 9.9), 2),
            draw.randint(11, 16),
            round(draw.uniform(1, 30), 2) if n % 7 != 3 else None,
            round(draw.uniform(1, 300), 1),
        )
        for n in range(count)
    ]


def expected(count):
    return [
        pytest.approx((name, lon, mw, mantissa * 10.0**power, fc, bars / 10))
        for name, lon, mw, mantissa, power, fc, bars in source(count)
    ]


def latex_rows(count):
    return "".join(
        rf"{name[:2]}\{name[2:]} & ${lon}$ & {mw} & ${mantissa} \times 10^{{{power}}}$ & "
        + (rf"${fc} \pm 0.3$" if fc else "")
        + rf" & {bars} \\"
        + "\n"
        for name, lon, mw, mantissa, power, fc, bars in source(count)
    )


HEAD = r"Event & Lon ($^\circ$E) & $M_w$ & $M_0$ (N\,m) & $f_c$ (Hz) & $\Delta\sigma$ \\"
TWO_LINES = (
    r"Event & Lon & $M_w$ & $M_0$ & $f_c$ & Stress drop \\ & ($^\circ$E) & & (N m) & (Hz) & \\"
)


def tabular(count, head=HEAD, columns="lrcccr"):
    body = rf"\hline {head}\hline {latex_rows(count)}\hline"
    return rf"\begin{{tabular}}{{{columns}}}{body}\end{{tabular}}"


PAPER = rf"""
\pagestyle{{myheadings}}\markright{{Simulated paper, volume 12}}
{PROSE} \begin{{equation}} r = 0.37 v / f_c \end{{equation}}
\begin{{longtable}}{{lrcccr}}\caption{{{CAPTION}}}\\ \hline {HEAD} \hline \endfirsthead
\multicolumn{{6}}{{c}}{{Table 1 (continued)}}\\ \hline {HEAD} \hline \endhead
\hline \multicolumn{{6}}{{r}}{{Continued on next page}} \endfoot \hline \endlastfoot
{latex_rows(60)} \end{{longtable}} {PROSE} \clearpage
\begin{{longtable}}{{|l|r|c|c|c|r|}}\caption{{{CAPTION}}}\\ \hline {TWO_LINES} \hline
{latex_rows(46)} \hline \end{{longtable}} {PROSE} \clearpage
\twocolumn {PROSE}
\begin{{table}}[h]\tiny\setlength\tabcolsep{{2pt}}{tabular(5)}\caption{{{CAPTION}}}\end{{table}}
{PROSE * 4} \onecolumn
\begin{{table}}[h]\caption{{{CAPTION}}}
{tabular(8, HEAD.replace("$f_c$", "Corner frequency"), "lrccp{2cm}r")}\end{{table}}
\clearpage\rotatebox{{90}}{{\parbox{{15cm}}{{Table S1. {CAPTION}\par\medskip {tabular(9)}}}}}
\clearpage\begin{{table}}[h]\caption{{Both waves}}\begin{{tabular}}{{lcccc}}\hline
 & \multicolumn{{2}}{{c}}{{P wave}} & \multicolumn{{2}}{{c}}{{S wave}} \\ \cline{{2-5}}
Event & $M_w$ & $f_c$ (Hz) & $M_w$ & $f_c$ (Hz) \\ \hline
ab1001 & 3.1 & 6.5 & 3.0 & 4.5 \\ ab1002 & & & 2.1 & 9.5 \\ \hline\end{{tabular}}\end{{table}}
"""


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    if shutil.which("pdflatex") is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("pdflatex is not on PATH")
    folder = tmp_path_factory.mktemp("paper")
    start = r"\documentclass{article}\usepackage{longtable,graphicx}\begin{document}"
    (folder / "paper.tex").write_text(start + PAPER + r"\end{document}")
    for _ in range(2):  # longtable settles its widths in a second pass
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper.tex"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder / "paper.pdf"


def test_a_documents_tables_are_listed_to_choose_from(cli, paper):
    listed = cli("ingest", paper, "--list-tables", "--format", "json").json
    assert [row["rows"] for row in listed] == [60, 46, 5, 8, 9, 2]
    assert (listed[0]["pages"], listed[0]["caption"]) == ("1-2", f"Table 1: {CAPTION}")
    refusal = cli("ingest", paper, "--as", "t")
    assert refusal.status == 2
    assert "--table 6  Table 5: Both waves" in refusal.stderr


@pytest.mark.parametrize(
    ("number", "count"),
    [(1, 60), (2, 46), (3, 5), (4, 8), (5, 9)],
    ids=["two pages", "header not repeated", "two columns", "wrapped header", "sideways"],
)
def test_a_pdf_gives_the_values_of_its_source(catalog, rows, paper, number, count):
    catalog.ingest(paper, label="t", table=number)
    assert rows(QUERY) == expected(count)
    assert rows("SELECT DISTINCT wave FROM source_parameters") == [("S",)]


def test_each_value_has_its_page(catalog, cli, rows, paper):
    catalog.ingest(paper, label="t", table=1)
    pages = rows("SELECT page FROM cells WHERE field = 'mw' ORDER BY line")
    assert (pages[0], pages[-1]) == ((1,), (2,))
    assert cli("replay", "t").status == 0


def test_groups_of_columns_in_a_pdf(catalog, rows, paper):
    catalog.ingest(paper, label="t", table=6)
    assert rows("SELECT event_id, wave, mw, fc_hz FROM source_parameters ORDER BY ALL") == [
        ("ab1001", "P", 3.1, 6.5),
        ("ab1001", "S", 3.0, 4.5),
        ("ab1002", "S", 2.1, 9.5),
    ]


def test_a_scanned_page_is_refused(catalog, tmp_path):
    figure = Figure()
    figure.add_axes((0, 0, 1, 1)).imshow([[0, 1], [1, 0]], aspect="auto")
    figure.savefig(tmp_path / "scan.pdf", dpi=20)
    with pytest.raises(InputError, match=r"is scanned \(page 1\)"):
        catalog.ingest(tmp_path / "scan.pdf", label="t")


def marked_up(count):
    """Each cell as its text, with _ or ^ before a part that is lowered or raised."""
    yield [["Event"], ["Lon (°E)"], ["M", "_w"], ["M", "_0", " (N m)"], ["f", "_c"], ["Δσ"]]
    for name, lon, mw, mantissa, power, fc, bars in source(count):
        moment = [f"{mantissa} × 10", f"^{power // 10}", f"^{power % 10}"]
        corner = [f"{fc} ± 0.3" if fc else ""]
        yield [[name], [f"−{-lon}"], [str(mw)], moment, corner, [str(bars)]]


def test_word_gives_the_values_of_its_source(catalog, rows, tmp_path):
    document = docx.Document()
    document.add_paragraph(f"Table 1. {CAPTION}")
    table = document.add_table(0, 6)
    for cells in marked_up(60):
        for cell, parts in zip(table.add_row().cells, cells, strict=True):
            for part in parts:
                run = cell.paragraphs[0].add_run(part.lstrip("_^"))
                if part[:1] in ("_", "^"):
                    setattr(run.font, "subscript" if part[0] == "_" else "superscript", True)
    merged = document.add_table(3, 3)
    for (row, column), text in {
        (0, 0): "Event",
        (0, 1): "Wave",
        (0, 2): "fc",
        (1, 0): "ab1",
    }.items():
        merged.cell(row, column).text = text
    for row, wave in enumerate("PS", 1):
        merged.cell(row, 1).text, merged.cell(row, 2).text = wave, str(7 - row)
    merged.cell(1, 0).merge(merged.cell(2, 0))
    document.save(tmp_path / "t.docx")
    catalog.ingest(tmp_path / "t.docx", label="t", table=1)
    assert rows(QUERY) == expected(60)
    catalog.ingest(tmp_path / "t.docx", label="t", table=2)
    assert rows("SELECT event_id, wave, fc_hz FROM source_parameters ORDER BY 2") == [
        ("ab1", "P", 6),
        ("ab1", "S", 5),
    ]


def test_html_gives_the_values_of_its_source(catalog, rows, write):
    def html(part):
        tag = {"_": "sub", "^": "sup"}.get(part[:1], "span")
        return f"<{tag}>{part.lstrip('_^')}</{tag}><i style='display: none'>7</i>"

    body = "".join(
        "<tr>" + "".join(f"<td>{''.join(map(html, parts))}" for parts in cells)
        for cells in marked_up(60)
    )
    page = f"<!DOCTYPE html><p>Table 1. {CAPTION}</p><div><table>{body}</table></div>"
    catalog.ingest(write(page, "t.html"), label="t")
    assert rows(QUERY) == expected(60)


def test_html_cells_that_span(catalog, rows, write):
    page = """<table><tr><th rowspan=2>Event<th rowspan=2>Depth (km)<th colspan=2>fc (Hz)
    <tr><th>P<th>S<tr><td>ab1<td rowspan=2>8.5<td>6<td>4<tr><td>ab2<td>9<td>7</table>"""
    catalog.ingest(write(page, "t.html"), label="t")
    assert rows(
        "SELECT depth_km, wave, fc_hz FROM source_parameters NATURAL JOIN events ORDER BY 3"
    ) == [(8.5, "S", 4), (8.5, "P", 6), (8.5, "S", 7), (8.5, "P", 9)]


def test_an_exported_table_with_greek_letters_compiles(catalog, paper, tmp_path):
    name = "\u0394\u03c3_50%&\u5730"
    (tmp_path / "t.csv").write_text(f"event_id,Mw,fc (Hz)\n{name},3.1,4.5\n", encoding="utf-8")
    catalog.ingest(tmp_path / "t.csv", label="t")
    catalog.export("t", format="latex", output=tmp_path / "table.tex")
    assert r"\Delta" in (tmp_path / "table.tex").read_text(encoding="utf-8")
    document = r"\documentclass{article}\begin{document}\input{table}\end{document}"
    (tmp_path / "main.tex").write_text(document)
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "main.tex"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
