"""A package's released names as Markdown.

It reads the imported objects, as `help` does: the fields of a Spec reach docstrings and signatures only at run time.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib import import_module
from typing import Any

_SECTION = re.compile(r"^([A-Z][A-Za-z ]*)\n-{3,}$", re.MULTILINE)
_LISTS = ("Parameters", "Attributes", "Returns", "Raises")
_WIDTH = 100


def package_page(name: str) -> str:
    package = import_module(name)
    blocks = [f"# {name}", *_docstring(package)]
    for released in sorted(package.__all__, key=str.casefold):
        blocks += [f"## `{released}`", *_described(released, getattr(package, released))]
    return "\n\n".join(blocks)


def _described(name: str, value: Any) -> Iterator[str]:
    if not callable(value):
        yield _constant(value)
        return
    if not (inspect.isclass(value) and issubclass(value, Exception)):
        yield _signature(name, value)
    yield from _docstring(value)
    if inspect.isclass(value):
        yield from _members(name, value)


def _constant(value: object) -> str:
    if not isinstance(value, Mapping):
        return f"`{value!r}`"
    rows = (f"| `{key}` | `{getattr(each, '__name__', each)}` |" for key, each in value.items())
    return "\n".join(["| key | value |", "|---|---|", *rows])


def _members(name: str, kind: type) -> Iterator[str]:
    """Its methods and properties. Those of a released base class stand once, under that class."""
    inherited: set[str] = set()
    for base in kind.__mro__[1:]:
        if package := _package_releasing(base):
            if not inherited:
                yield f"It has the members of [`{base.__name__}`]({package}.md#{base.__name__.lower()})."
            inherited |= set(dir(base))
    for member in dir(kind):
        owner = next((base for base in kind.__mro__ if member in vars(base)), object)
        if member.startswith("_") or member in inherited or not owner.__module__.startswith("manybaskets"):
            continue
        value = getattr(kind, member, None)
        if isinstance(value, property | cached_property):
            yield from [f"### `{name}.{member}`", *_docstring(value)]
        elif inspect.isroutine(value):
            yield from [f"### `{name}.{member}`", _signature(member, value), *_docstring(value)]


def _package_releasing(kind: type) -> str | None:
    top, _, rest = kind.__module__.partition(".")
    layer = rest.partition(".")[0]
    return (
        layer if top == "manybaskets" and kind.__name__ in import_module(f"{top}.{layer}").__all__ else None
    )


def _signature(name: str, value: Any) -> str:
    """Without the types, which the Parameters section gives in fewer words."""
    parameters = inspect.signature(value).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    lines = textwrap.wrap(f"{name}{inspect.Signature(bare)}", _WIDTH, subsequent_indent="    ")
    return _fenced("\n".join(lines), "python")


def _docstring(value: object) -> Iterator[str]:
    opening, *sections = _SECTION.split(inspect.getdoc(value) or "")
    yield from _paragraphs(opening)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        yield f"**{title}**"
        yield from _entries(body) if title in _LISTS else _paragraphs(body)


def _entries(body: str) -> Iterator[str]:
    for head, description in re.findall(r"^(\S.*)((?:\n+ +.*)*)", body, re.MULTILINE):
        name, _, kind = head.partition(" : ")
        term = f"`{name}` {_escaped(kind)}"
        yield f"{term}\n:   {_escaped(' '.join(description.split()))}" if description else term


def _paragraphs(text: str) -> Iterator[str]:
    for paragraph in filter(None, text.strip("\n").split("\n\n")):
        if paragraph.startswith(">>>"):
            yield _fenced(paragraph, "pycon")
        elif paragraph.startswith("- ") or "  " not in paragraph:
            yield _escaped(paragraph)
        else:
            yield _fenced(paragraph, "text")  # laid out with spaces, as a table or a formula


def _escaped(text: str) -> str:
    """Outside backticks a docstring is plain text."""
    return re.sub(r"(`[^`]*`)|[\\*_\[\]<>&#]", lambda found: found[1] or f"&#{ord(found[0])};", text)


def _fenced(text: str, language: str) -> str:
    return f"```{language}\n{text}\n```"
