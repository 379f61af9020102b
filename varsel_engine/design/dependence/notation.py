"""lme4's notation for a random intercept, as in "y ~ a + (1 | school)", which is another way to set `cluster`."""

import re

from varsel_engine.base.errors import VarselError, listed

_QUOTED = r"`(?:[^`]|``)*+`"
_INTERCEPT = re.compile(
    rf"{_QUOTED}|(?P<sign>[~+])\s*\(\s*1\s*\|\s*(?P<name>{_QUOTED}|[^\s()|:/+*`]+)\s*\)(?=\s*(?:[-+]|$))"
)


def split_cluster(formula: str) -> tuple[str, str | None]:
    """The formula without its random intercept, and the column that this names, if there is one."""
    if "|" not in formula:
        return formula, None
    names: list[str] = []

    def removed(match: re.Match[str]) -> str:
        if not (name := match["name"]):
            return match[0]
        names.append(name[1:-1].replace("``", "`") if name.startswith("`") else name)
        return "~\0" if match["sign"] == "~" else "\0"

    rest = _INTERCEPT.sub(removed, formula)
    if len(names := list(dict.fromkeys(names))) > 1:
        raise VarselError(
            f"A formula can have one random intercept, but this one has {listed(names)}. Keep the grouping with the "
            "most levels, and make any other a control."
        )
    if "|" in re.sub(_QUOTED, "", rest) and re.search(r"\([^()]*\|", re.sub(_QUOTED, "name", rest)):
        raise VarselError(
            "A formula can have one random intercept, added as in 'y ~ a + (1 | school)'. Random slopes and nested "
            "groupings are not supported. Put a column name that holds '|' in backticks."
        )
    if not names:
        return formula, None
    rest = re.sub(r"\s*\x00", "", re.sub(r"~\x00\s*\+", "~", rest)).strip()
    if rest.endswith("~"):
        raise VarselError("The formula has a random intercept but no candidates. Add some, or a dot for all columns.")
    return rest, names[0]
