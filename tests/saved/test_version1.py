"""Files and links as version 1 wrote them. They must open, and mean the same, for ever: add to them, never edit."""

import json
from pathlib import Path

import pytest

from varsel_engine import Analysis, VarselError, fit
from varsel_engine.families import FAMILIES
from varsel_engine.models import MODEL_PRIORS
from varsel_engine.priors import PRIORS
from varsel_ui.state.links import unpack
from varsel_ui.state.page_settings import state_from
from varsel_ui.state.workspace import Workspace

HERE = Path(__file__).parent
FILES = {path.stem: path.read_text("utf-8") for path in sorted((HERE / "version1").glob("*.json"))}
INCLUSION, LINKS = (json.loads((HERE / name).read_text("utf-8")) for name in ("inclusion.json", "links.json"))


def test_there_is_a_file_of_each_kind():
    documents = [json.loads(text) for text in FILES.values()]
    assert {document["prior"]["kind"] for document in documents} == set(PRIORS) - {"moment"}
    assert {document["model_prior"]["kind"] for document in documents} == set(MODEL_PRIORS)
    assert {document.get("family", "gaussian") for document in documents} == set(FAMILIES) - {
        "student_t",
        "cox",
        "multinomial",
    }


@pytest.mark.parametrize("name", FILES)
def test_a_file_opens_gives_its_old_answer_and_saves_without_loss(name):
    space, analysis = Workspace(), Analysis.from_json(FILES[name])
    space.open(analysis)
    assert bool(space.awaiting) == bool(analysis.data)
    if space.awaiting:
        space.open_upload(analysis.data, (HERE / "version1" / analysis.data).read_bytes())
    found = fit(space.data.table, space.analysis, method="exact").inclusion["probability"]
    assert found.to_dict() == pytest.approx(INCLUSION[name], abs=2e-4)
    assert Analysis.from_json(space.saved_analysis().to_json()) == analysis


@pytest.mark.parametrize("link", LINKS, ids=lambda link: link["page"])
def test_a_link_opens(link):
    analysis, view = unpack(link["token"])
    assert analysis == Analysis.from_json(FILES[link["analysis"]])
    assert view == link["view"]
    assert len(state_from(link["page"], view)) == len(view.keys() - {"priors", "odds"})


def test_a_newer_file_or_link_is_refused_clearly():
    with pytest.raises(VarselError, match=r"version 2.*Update varsel"):
        Analysis.from_json(FILES["g_prior"].replace('"version": 1', '"version": 2, "new key": 1'))
    with pytest.raises(VarselError, match=r"version 2.*Update varsel"):
        unpack("2" + LINKS[0]["token"][1:])
