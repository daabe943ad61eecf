"""Tables compile under pdflatex and fit their width, and macros quote the right numbers."""

import re
import shutil

import pandas as pd
import pytest
from pipeline import ROOT, pdflatex, require

from ttcore._benchmark.table import render_benchmark_table
from ttcore._replication.article.build import build_article
from ttcore._replication.captions import DIAGRAMS, FIGURE_6
from ttcore._replication.contents import Replication
from ttcore._replication.tables import LAYOUTS, render_paper_table, render_published_table
from ttcore.experiments.config import load_config
from ttcore.render.characters import SETTABLE
from ttcore.render.layouts import render_table
from ttcore.render.macros import render_macros

REFERENCE = ROOT / "results" / "reference"
ODD = r"5% & a_b | #1 ~^ \bye { Größe × σ ≤ Λ 行列"


@pytest.fixture(autouse=True)
def installed():
    require(shutil.which("pdflatex"), "pdflatex is not installed")


@pytest.mark.parametrize(
    ("width", "preamble"),
    [
        (5.5, r"\documentclass{article}\usepackage{booktabs}"),
        (3.3, r"\documentclass[12pt]{article}\usepackage{booktabs,graphicx}\textwidth=3.3in"),
    ],
)
def test_the_tables_compile_and_fit(tmp_path, caplog, width, preamble):
    long = pd.concat([pd.read_csv(REFERENCE / "table3/summary.csv")] * 5)
    long.to_csv(tmp_path / "long.csv", index=False)
    summaries = [*REFERENCE.glob("*/summary.csv"), tmp_path / "long.csv"]
    tables = [(render_table, {}, path) for path in summaries]
    tables.append((render_benchmark_table, {}, REFERENCE / "benchmark/benchmark.csv"))
    for name in LAYOUTS:
        tables.append((render_paper_table, {"experiment": name}, REFERENCE / name / "summary.csv"))
        tables.append((render_published_table, {"experiment": name}, REFERENCE / "comparison.csv"))
    odd_label = {"labels": {"robust": "[a]_ 行 $"}}
    tables.append((render_table, odd_label, REFERENCE / "odeco/summary.csv"))
    assert len(tables) > 20

    body, warned = "", set()
    for number, (render, options, source) in enumerate(tables):
        options = {"title": ODD, "label": f"tab:t_{number}", **options}
        names = f"{number}_table.tex", f"{number}_tabular.tex"
        caplog.clear()
        render(options | {"width": width}, source, [tmp_path / name for name in names])
        warned |= {str(number) for message in caplog.messages if "too wide" in message}
        body += rf"\ref{{tab:t_{number}}}\input{{{names[0]}}}\clearpage"
        body += rf"\sbox2{{\input{{{names[1]}}}\unskip}}\ifdim\wd2>\textwidth\TooWide\fi"
    (tmp_path / "all.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    pdflatex(tmp_path, "all.tex")
    log = pdflatex(tmp_path, "all.tex")
    assert not re.search(r"Overfull|too large|Reference .* undefined", log)
    parts = re.split(r"\(\./(\d+)_tab", log)
    shrunk = {
        number for number, part in zip(parts[1::2], parts[2::2], strict=True) if "wide" in part
    }
    assert shrunk <= warned and (width < 5.5 or not warned)


@pytest.mark.parametrize("font", ["", r"\usepackage{mathptmx}"])
@pytest.mark.parametrize("columns", [["successes", "error", "seconds"], ["error_with_interval"]])
def test_a_table_uses_the_width_that_there_is(tmp_path, font, columns):
    options = {"title": "", "width": 3.3, "columns": columns, "bold": True}
    render_table(options, REFERENCE / "table2/summary.csv", [tmp_path / "tabular.tex"])
    body = r"\sbox2{\input{tabular}\unskip}\typeout{[[\the\wd2]]}"
    preamble = rf"\documentclass{{article}}\usepackage{{booktabs,graphicx}}{font}"
    (tmp_path / "a.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    width = float(re.search(r"\[\[(.*)pt\]\]", pdflatex(tmp_path, "a.tex"))[1])
    assert 0.95 < width / (3.3 * 72.27) <= 1


def quote(folder, call, **options):
    (folder / "my_run").mkdir()
    (folder / "my_run/summary.csv").write_text(
        "n,ranks,exact,sigma,rate,method,trials,error_gmean\n"
        "5,2-3,True,1e-06,,paper,10,1.5e-05\n"
        "5,2-3,False,1e-06,,paper,10,0.25\n"
        "5,2-3,True,0.01,,paper,10,\n"
        "5,2-3,True,1e-06,1,my_als,7,0.5\n"
        "5,2-3,True,1e-06,2,my_als,8,0.75\n"
    )
    render_macros([folder / "my_run/summary.csv"], folder / "numbers.tex")
    show = r"\renewcommand\ensuremath[1]{\typeout{[[#1]]}}"
    document = rf"\documentclass{{article}}\input{{numbers}}\begin{{document}}x{show}{call}"
    (folder / "a.tex").write_text(document + r"\end{document}")
    return pdflatex(folder, "a.tex", **options)


@pytest.mark.parametrize(
    ("call", "value"),
    [
        (
            "{my_run}{n=5, ranks=2-3, exact=true, sigma=1e-6}{paper}{error_gmean}",
            r"1.50{\times }10^{-5}",
        ),
        ("{my_run}{ sigma = 0.000001,exact=no }{paper}{error_gmean}", "0.250"),
        ("{my_run}{rate=2}{my_als}{trials}", "8"),
    ],
)
@pytest.mark.parametrize("form", [r"\ttresult%s", r"\MakeUppercase{\ttresult%s}"])
def test_a_macro_quotes_its_value_even_in_capitals(tmp_path, call, value, form):
    assert f"[[{value}]]" in quote(tmp_path, form % call)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("{run}{}{paper}{trials}", "no experiment 'run'"),
        ("{my_run}{rate=1}{als}{trials}", "no method 'als'"),
        ("{my_run}{rate=1}{my_als}{error}", "no column 'error'"),
        ("{my_run}{rate=1, n=6}{my_als}{trials}", "no cell with 'n=6'"),
        ("{my_run}{rate=1, rate=2}{my_als}{trials}", "stated twice"),
        ("{my_run}{exact=true}{paper}{trials}", "is not one cell"),
        ("{my_run}{exact=false, sigma=1e-2}{paper}{trials}", "is not one cell"),
        ("{my_run}{exact=true, sigma=1e-2}{paper}{error_gmean}", "is blank"),
    ],
)
def test_a_wrong_key_stops_latex(tmp_path, call, message):
    assert message in quote(tmp_path, rf"\ttresult{call}", check=False)


def test_every_character_that_raises_no_warning_is_set(tmp_path):
    settable = "".join(filter(SETTABLE.match, map(chr, range(0x3000))))
    title = " ".join(settable[start : start + 20] for start in range(0, len(settable), 20))
    options = {"title": f"{title} ℝ Ж 行", "label": "t"}
    render_table(options, REFERENCE / "odeco/summary.csv", [tmp_path / "table.tex"])
    preamble = r"\documentclass{article}\usepackage{booktabs}\showoutput"
    (tmp_path / "a.tex").write_text(rf"{preamble}\begin{{document}}\input{{table}}\end{{document}}")
    pdflatex(tmp_path, "a.tex")
    log = (tmp_path / "a.log").read_text(errors="replace")
    glyphs = "".join(re.findall(r"^\.+\\OT1/cmr/m/n/10 (.)$", log, re.M))
    assert re.findall(r"\[U\+(\w+)\]", glyphs) == ["211D", "0416", "884C"]
    assert "Missing character" not in log


def test_the_article_builds_from_the_snapshot_with_equal_bytes(tmp_path):
    replication = Replication(load_config({}))
    trials = ["square_dodd/trials.csv"]
    data = {FIGURE_6: ["square_dodd/summary.csv", "trajectory/trials.csv"]}
    options = replication.article(lambda name: [] if name in DIAGRAMS else data.get(name, trials))
    for name in ("a.pdf", "b.pdf"):
        build_article(options, REFERENCE, tmp_path / name)
    content = (tmp_path / "a.pdf").read_bytes()
    assert content.startswith(b"%PDF")
    assert content == (tmp_path / "b.pdf").read_bytes()
