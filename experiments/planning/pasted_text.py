"""What a web page, a chat or a word processor leaves in a YAML file, and the eye does not see."""

import re
import unicodedata
import warnings
from pathlib import Path

from ...datasets.errors import InputError
from ...datasets.files.text import decode

_ODD_SPACE = "[\u00a0\u2000-\u200d\u202f\u205f\u2060\u3000\ufeff]"
# Between two words it may well be part of a name.
_MISPLACED_SPACE = re.compile(rf"(?:^|(?<=[\s:,\[{{-])){_ODD_SPACE}|{_ODD_SPACE}(?=$|[\s#:,\]}}])")
_FOREIGN_PUNCTUATION = re.compile(
    "[\uff1a\uff0c]|(?:^|(?<=[\\s\\[{,]))[\u201c\u201e\u2018]|^ *[\u2013\u2014\u2022](?= )"
)
_FENCE = re.compile(r"\s*(```|~~~)")
_COMMENT_OR_QUOTED = re.compile(r"""(?:^| )#.*|"[^"]*"|'[^']*'""")


def yaml_text(data: bytes, path: Path) -> str:
    """A YAML file has no way to state its code page, so a guess is told."""
    try:
        text, encoding = decode(data, str(path), None)
    except InputError:
        before = data.decode("utf-8", "replace").partition("\ufffd")[0]
        line = before.count("\n") + 1
        raise InputError(
            f"{path}, line {line}: this is not UTF-8 text, but a legacy code page or damaged. Save the file as UTF-8."
        ) from None
    if not encoding.startswith("utf"):
        message = f"{path} is not UTF-8, and is read in the legacy code page {encoding}. Save it as UTF-8."
        warnings.warn(message, stacklevel=2)
    return text


def pasting_hint(text: str, failed_line: int) -> str:
    """A sentence to follow an error on that line, if the file has a likely cause of this kind."""
    lines = [_COMMENT_OR_QUOTED.sub('""', line) for line in re.split("\r\n?|\n", text)]
    for number, line in enumerate(lines, start=1):
        if fence := _FENCE.match(line):
            return f" Line {number} is a Markdown fence ({fence[1]}). Delete the fences, and any text outside them."
    for number, line in sorted(enumerate(lines, start=1), key=lambda pair: abs(pair[0] - failed_line)):
        if found := _MISPLACED_SPACE.search(line) or (number == failed_line and re.search(_ODD_SPACE, line)):
            return f" Line {number} has a {_named(found[0])}, which is no space to YAML. Type a plain space."
        if abs(number - failed_line) <= 1 and (found := _FOREIGN_PUNCTUATION.search(line)):
            return f" Line {number} has a {_named(found[0][-1])}. Type the plain sign in its place."
    return ""


def _named(character: str) -> str:
    return f"{unicodedata.name(character).lower()} (U+{ord(character):04X})"
