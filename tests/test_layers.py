"""The rules on imports that import-linter cannot state, which keep other code to each layer's surface."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
# A surface is a layer's own module or `__init__.py`. Each study counts as a layer.
INNER_IMPORT = re.compile(
    r"^ *(?:from|import) (varsel_engine\.(?:studies\.\w+|(?!studies\b)\w+)\.[\w.]+)", re.MULTILINE
)


def test_the_interface_imports_no_inner_module_of_the_engine():
    assert INNER_IMPORT.findall("from varsel_engine.design.build import build_design")
    sources = [ROOT / "app.py", *ROOT.glob("pages/*.py"), *ROOT.glob("varsel_ui/**/*.py")]
    assert [(path.name, name) for path in sources for name in INNER_IMPORT.findall(path.read_text("utf-8"))] == []


def test_the_engines_layers_import_no_inner_module_of_its_base():
    inside = set(ROOT.glob("varsel_engine/base/*.py"))
    sources = set(ROOT.glob("varsel_engine/**/*.py")) - inside
    imported = {name for path in sources for name in INNER_IMPORT.findall(path.read_text("utf-8"))}
    assert imported
    assert [name for name in imported if name.startswith("varsel_engine.base.")] == []
