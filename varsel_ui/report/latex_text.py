"""Any text as LaTeX that pdflatex compiles without extra packages."""

import re
import unicodedata

UNICODE_MACRO = r"\providecommand{\unicodeor}[2]{\ifx\Umathchar\undefined#2\else#1\fi}"
"""Prints the character itself under XeLaTeX or LuaLaTeX, and a substitute under pdflatex, whose fonts lack it."""

_GREEK = {
    "αβγδεζηθικλμνξπρστυφχψω": "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho "
    "sigma tau upsilon varphi chi psi omega",
    "ςΓΔΘΛΞΠΣΥΦΨΩ": "varsigma Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
}
_SIGNS = {
    "≥≤≠≈≡∝±∓×÷·∞√∑∂": "geq leq neq approx equiv propto pm mp times div cdot infty surd Sigma partial",
    "→←↑↓↔∈∩∪∧∨¬∼•†‡∆": "to gets uparrow downarrow leftrightarrow in cap cup wedge vee neg sim bullet dagger ddagger "
    "Delta",
    "$£§": "mathdollar mathsterling mathsection",
}
_LETTERS = {"ßæÆœŒøØłŁı…–—": "ss ae AE oe OE o O l L i dots textendash textemdash"}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def _commands(names_by_characters: dict[str, str], template: str) -> dict[str, str]:
    return {
        character: template.format(name)
        for characters, names in names_by_characters.items()
        for character, name in zip(characters, names.split(), strict=True)
    }


_KNOWN = {
    **_commands(_GREEK | _SIGNS, "$\\{}$"),
    **_commands(_LETTERS, "\\{}{{}}"),
    # These Greek letters look like Latin ones, and LaTeX has no commands for them.
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **{mark: rf"\{mark}" for mark in "&%#_{}"},
    **{mark: f"${mark}$" for mark in "<>|"},
    # Braces stop these from being read as the argument of a line break, or joined into another sign.
    **{mark: f"{{{mark}}}" for mark in "[*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "−": "$-$",
    "°": r"$^\circ$",
    "⁄": "/",
    "‘": "{`}",
    "’": "'",
    "“": "{``}",
    "”": "''",
}
_SUBSTITUTES = {"€": "EUR", "¥": "JPY", "đ": "d", "Đ": "D", "ð": "d", "þ": "th", "Þ": "Th"}


def latex_text(text: str) -> str:
    escaped = "".join(map(_character, unicodedata.normalize("NFC", text)))
    return re.sub("-(?=-)", "-{}", escaped)


def _character(character: str) -> str:
    if character in _KNOWN:
        return _KNOWN[character]
    if not character.isprintable():
        return " "
    if character.isascii():
        return character
    # Superscripts, ligatures, fractions and full-width forms are all spelt with plainer characters.
    if (plainer := unicodedata.normalize("NFKC", character)) != character:
        form = unicodedata.decomposition(character).split()[0]
        template = {"<super>": r"$^{{\mbox{{\tiny {}}}}}$", "<sub>": r"$_{{\mbox{{\tiny {}}}}}$"}.get(form, "{}")
        return template.format(latex_text(plainer))
    base, *accents = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        dotless = r"\i" if base == "i" else latex_text(base)
        return rf"\{_ACCENTS[accents[0]]}{{{dotless}}}"
    if base.isalpha() and (base.isascii() or base in _KNOWN):
        substitute = latex_text(base)
    else:
        substitute = _SUBSTITUTES.get(character, rf"{{\tiny U+{ord(character):04X}}}\allowbreak{{}}")
    return rf"\unicodeor{{{character}}}{{{substitute}}}"
