"""The names, arguments and flags that programs may rely on. Add to api.json, and never take from it."""

import inspect
import json
from pathlib import Path

import pytest

import varsel_engine
from varsel_ui.command import main

PROMISED = json.loads(Path(__file__).with_name("api.json").read_text("utf-8"))


def test_nothing_becomes_public_or_goes_by_accident():
    assert sorted(varsel_engine.__all__) == sorted(PROMISED["arguments"])


@pytest.mark.parametrize("name", [name for name, arguments in PROMISED["arguments"].items() if arguments])
def test_arguments_keep_their_names_and_places_and_new_ones_are_optional(name):
    old, now = PROMISED["arguments"][name], list(inspect.signature(getattr(varsel_engine, name)).parameters.values())
    assert [argument.name for argument in now[: len(old)]] == old
    assert all(new.default is not new.empty or new.kind == new.VAR_KEYWORD for new in now[len(old) :])


def test_every_flag_is_still_offered(capsys):
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    assert set(PROMISED["flags"]) <= set(capsys.readouterr().out.split())
