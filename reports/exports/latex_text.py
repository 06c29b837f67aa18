"""Any text as LaTeX that pdflatex sets without a package, with a bound on its width."""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

from ..exhibits import printable

# The default fonts lack most scripts. A document that has them defines this to give its second argument.
FALLBACK = r"\providecommand{\unicodechar}[2]{[U+#1]}"

_COMMANDS = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    # At the start of a row, these would be read as options of the line break before.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_KNOWN_TO_LATEX = "ßæÆœŒøØłŁı¡¿£€¥§©®–—‘’“”…"  # noqa: RUF001
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_SYMBOLS = {
    "\N{MINUS SIGN}": "-",
    "\N{MULTIPLICATION SIGN}": r"\times",
    "\N{MICRO SIGN}": r"\mu",
    "±": r"\pm",
    "·": r"\cdot",
    "≤": r"\leq",
    "≥": r"\geq",
    "≈": r"\approx",
    "∞": r"\infty",
    "→": r"\to",
    "²": "^2",
    "³": "^3",
    "°": r"^\circ",
}
# LaTeX's command for each combining mark.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)

# Widths in em that no letter of the class exceeds in Computer Modern.
_WIDTHS = {
    " .,:;!'[]|ilfj": 0.34,
    "()_-rst": 0.4,
    "0123456789/*$acegoz": 0.5,
    "bdhknpquvxy`": 0.56,
    "mw%#": 0.84,
}
_CAPITAL_WIDTH = 0.79
_WIDEST = 1.05
_FALLBACK_WIDTH = 6.0


class Glyph(NamedTuple):
    source: str
    width: float  # in em


def escape(text: str) -> str:
    source = "".join(_glyph(character).source for character in _tidy(text))
    # Two of these would join into a dash or a quotation mark.
    return re.sub(r"([-'])(?=\1)", r"\1{}", source)


def width_of(text: str) -> float:
    return sum(_glyph(character).width for character in _tidy(text))


def wrap(text: str, width: float) -> list[str]:
    """Lines of plain text, none wider than `width`. Only a word that fills a line is broken."""
    lines: list[str] = []
    for word in _tidy(text).split():
        if lines and width_of(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
            continue
        lines.append("")
        for character in word:
            if lines[-1] and width_of(lines[-1] + character) > width:
                lines.append("")
            lines[-1] += character
    return lines or [""]


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", printable(text))


@cache
def _glyph(character: str) -> Glyph:
    if character.isascii():
        usual = _WIDEST if character in "MW" else _CAPITAL_WIDTH
        width = next((width for members, width in _WIDTHS.items() if character in members), usual)
        return Glyph(_COMMANDS.get(character, character), width)
    if character in _SYMBOLS:
        return Glyph(f"${_SYMBOLS[character]}$", _WIDEST)
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
        return Glyph(f"$\\{name.title() if character.isupper() else name.lower()}$", _WIDEST)
    if character in _KNOWN_TO_LATEX:
        return Glyph(character, 1.4)
    letter, *marks = unicodedata.normalize("NFD", character)
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return Glyph(f"\\{_ACCENTS[marks[0]]}{{{letter}}}", max(_glyph(letter).width, 0.5))
    return Glyph(f"\\unicodechar{{{ord(character):04X}}}{{{character}}}", _FALLBACK_WIDTH)
