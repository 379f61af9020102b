"""A refusal names flags, and each change that it names makes the command work."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from varsel_ui import command
from varsel_ui.command import main


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng, rows = tmp_path_factory.mktemp("refusals"), np.random.default_rng(0), 60
    columns = {
        "y": rng.normal(size=rows),
        "a": rng.normal(size=rows),
        "count": rng.poisson(2, rows),
        "days": np.append(0, rng.exponential(9, rows - 1)),
        "weeks": rng.exponential(9, rows),
        "state": np.resize([2, 1, 2], rows),
        "dead": np.resize([1, 0, 1, 1], rows),
        "colour": rng.choice(["red", "green", "blue"], rows),
        "sex": rng.choice(["f", "m"], rows),
        "early": np.where(np.arange(rows) < 2, 1.5 + np.arange(rows), np.nan),
        "patchy": np.where(rng.random(rows) < 0.1, np.nan, rng.normal(size=rows)),
        "same": 1,
    }
    pd.DataFrame(columns).to_csv(folder / "table.csv", index=False)
    (folder / "marks.csv").write_text("y\ta\n" + "".join(f"{row + 1},{500 + row}\t{row % 7}\n" for row in range(20)))
    saved = {"data": "table.csv", "formula": "y ~ a", "method": "geweke", "always": ["gone"]}
    (folder / "saved.json").write_text(json.dumps(saved))
    return folder


def changed(flags, change):
    """The flags after a change such as "use --a 1 in place of --b 2"."""
    added, removed = re.fullmatch(r"(?:(?:use|add) (.*?))?(?:(?: in place of|^omit) (.*))?", change).groups("")
    pairs = [
        re.findall(r"--[^\0]+(?:\0(?!--)[^\0]*)?", "\0".join(shlex.split(text))) for text in (flags, removed, added)
    ]
    assert set(pairs[1]) <= set(pairs[0])
    return [word for pair in [*pairs[0], *pairs[2]] if pair not in pairs[1] for word in pair.split("\0")]


@pytest.mark.parametrize(
    ("file", "flags", "named"),
    [
        ("table.csv", "", "--response y"),
        ("table.csv", "--response cuont", "--response count"),
        ("table.csv", "--response same", "--response y"),
        ("table.csv", "--formula 'y ~ a + cuont'", "'y ~ a + count'"),
        ("table.csv", "--formula 'y ~ a + + ('", "--response y"),
        ("table.csv", "--formula 'y ~ a + log(count)'", "--formula 'y ~ a'"),
        ("table.csv", "--formula 'y ~ a + early'", "--formula 'y ~ a'"),
        ("table.csv", "--formula 'y ~ a + early' --impute", "--formula 'y ~ a'"),
        ("table.csv", "--formula 'colour ~ a'", "--event"),
        ("table.csv", "--formula 'colour ~ a' --event gren", "--event green"),
        ("table.csv", "--formula 'sex ~ a' --family poisson", "--family binomial"),
        ("table.csv", "--formula 'count ~ a' --family poison", "--family poisson"),
        ("table.csv", "--formula 'count ~ a' --family gamma", "--family negative_binomial"),
        ("table.csv", "--formula 'y ~ a' --family ordinal", "--family gaussian"),
        ("table.csv", "--formula 'weeks ~ a' --status state", "--event 2"),
        ("table.csv", "--formula 'weeks ~ a' --status state --family gamma", "omit --status state"),
        ("table.csv", "--formula 'days ~ a' --status dead", "I(days + "),
        ("table.csv", "--formula 'count ~ a' --family poisson --weights state", "--frequencies state"),
        ("table.csv", "--formula 'y ~ a' --frequencies weeks", "--weights weeks"),
        ("table.csv", "--formula 'y ~ a' --method geweke", "--method exact"),
        ("table.csv", "--formula 'sex ~ a' --prior intrinsic", "--prior"),
        ("table.csv", "--formula 'y ~ a' --draws 0 --chains 0", "omit --draws 0 --chains 0"),
        ("table.csv", "--formula 'y ~ a' --set prior.cc=3", "--set prior.c=3"),
        ("marks.csv", "--response y", "--decimal ,"),
        ("saved.json", "", "--set 'always=[]' --method exact"),
    ],
)
def test_each_change_that_a_refusal_names_works(folder, capsys, file, flags, named):
    assert main(["run", str(folder / file), *shlex.split(flags)]) == 2
    changes = capsys.readouterr().err.strip().partition(" To go on: ")[2]
    assert named in changes
    for change in changes.split("; or "):
        assert main(["run", str(folder / file), "--json", *changed(flags, change)]) == 0, change


def test_a_remedy_that_would_not_work_is_not_named(folder, capsys):
    assert main(["run", str(folder / "table.csv"), "--formula", "sex ~ a", "--prior", "intrinsic"]) == 2
    assert "gaussian" not in capsys.readouterr().err.lower()


@pytest.mark.parametrize("in_compiled_library", [False, True])
def test_an_interrupt_during_the_imports_ends_quietly(monkeypatch, capsys, in_compiled_library):
    real_import = __import__

    def interrupted(name, *arguments):
        if not name.startswith("varsel_engine"):
            return real_import(name, *arguments)
        if in_compiled_library:
            raise ImportError(name) from KeyboardInterrupt()
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("builtins.__import__", interrupted)
        code = command.main(["run", "table.csv"])
    assert (code, capsys.readouterr().err) == (130, "varsel: stopped.\n")
