import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from varsel_engine import assess, fit
from varsel_ui.report.effects import effects_section
from varsel_ui.report.latex_table import latex_bytes
from varsel_ui.report.latex_text import latex_text
from varsel_ui.report.models import models_section
from varsel_ui.report.panels import Table
from varsel_ui.report.prediction import fitted_panel
from varsel_ui.report.sensitivity import table_panel
from varsel_ui.samples import load_sample

NAMES = ["α-tocopherol (µg/m³) ≥ 5", r"[50% & $x_1^2$ #\end{table}~", "体重 größe 🙂", "W" * 60]


@pytest.fixture
def compiled(tmp_path):
    """Compiles tables in a plain article, checks that they fit its pages, and returns the number of pages."""
    if not shutil.which("pdflatex"):
        (pytest.fail if os.environ.get("VARSEL_REQUIRE_BROWSER") == "1" else pytest.skip)("pdflatex is not on PATH.")

    def pages(*tables):
        opening = rb"\documentclass{article}\usepackage{booktabs}\begin{document}" + b"\n"
        (tmp_path / "paper.tex").write_bytes(opening + b"\\clearpage\n".join(tables) + rb"\end{document}")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
        log = (tmp_path / "paper.log").read_text("latin-1")
        assert run.returncode == 0, log[-1500:]
        assert re.findall(r"Overfull.*|Float too large.*|Missing character.*", log) == []
        return int(re.search(r"paper\.pdf \((\d+) page", log)[1])

    return pages


def test_the_reports_tables_compile_and_fit_whatever_the_names(compiled):
    table = load_sample("hald")
    table = table.rename(columns=dict(zip(table.columns.drop("heat"), NAMES, strict=True)))
    posterior = fit(table, "heat ~ .")
    panels = [panel for row in effects_section(posterior) + models_section(posterior) for panel in row]
    panels += [table_panel(assess(table, "heat ~ .").study), fitted_panel(posterior)]
    files = [latex_bytes(each.table, NAMES[1] + NAMES[2]) for each in panels if each.table and len(each.table.shown)]
    assert compiled(*files) >= len(files) >= 4


def test_every_character_compiles(compiled):
    characters = "".join(map(chr, [*range(0x500), *range(0x1E00, 0x2300), *range(0xFB00, 0xFB07), 0xFF05, 0x1D6FC]))
    names = [characters[start : start + 16] for start in range(0, len(characters), 16)]
    assert compiled(latex_bytes(Table(pd.DataFrame({"Term": names}), {}, pd.DataFrame), "Names")) > 1


def test_a_long_wide_table_goes_on_over_pages_and_loses_no_number(compiled):
    numbers = pd.DataFrame(np.arange(500 * 14).reshape(500, 14) + 0.5).add_prefix("Column ")
    table = Table(numbers.rename(index=str).reset_index(), dict.fromkeys(numbers, "{:.1f}".format), pd.DataFrame)
    content = latex_bytes(table, "Rows")
    assert sorted(map(float, re.findall(rb"& (\d+\.5)", content))) == numbers.to_numpy().ravel().tolist()
    assert compiled(content) > 20


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("α ≥ 5%", r"$\alpha$ $\geq$ 5\%"),
        ("größe", r"gr\"{o}\ss{}e"),
        ("a--b_c", r"a-{}-b\_c"),
        ("więcej", r"wi\unicodeor{ę}{e}cej"),
    ],
)
def test_a_character_is_written_as_itself(text, latex):
    assert latex_text(text) == latex
