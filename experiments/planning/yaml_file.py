"""Reads a YAML file within limits, finds the line of a mistake in it, and writes one that reads back the same."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from ...datasets.errors import InputError, PlacedError
from .pasted_text import pasting_hint, yaml_text

MOST_BYTES = 1_000_000
MOST_DEPTH = 30
MOST_VALUES = 200_000  # with every alias expanded

_TAG = "tag:yaml.org,2002:"
_Base: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_Base):
    """Leaves ON, NO, TRUE, 0700 and dates as text, since tickers look like that. Validation converts the rest."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012  (PyYAML's way to start from none)

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        seen: set[str] = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if not isinstance(key, yaml.ScalarNode) or key.value in seen:
                problem = (
                    f"the key {key.value!r} is there twice"
                    if isinstance(key.value, str)
                    else "a key must be text"
                )
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(key.value)
            if key.tag != f"{_TAG}merge":
                key.tag = f"{_TAG}str"
        return super().construct_mapping(node, deep)


class _Dumper(yaml.SafeDumper):
    """Quotes all text that this reader, or any other, would take for something else."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        # Only double quotes keep every kind of line break.
        return self.represent_scalar(f"{_TAG}str", data, None if data.isprintable() else '"')


_Dumper.add_representer(str, _Dumper.represent_str)

for _kind, _pattern in {
    "null": r"~|null|Null|",
    "bool": r"true|True|false|False",
    "int": r"[-+]?(0|[1-9][0-9]{0,30})",
    "float": r"[-+]?((0|[1-9][0-9]*)?\.[0-9]+|(0|[1-9][0-9]*)(?=[eE]))([eE][-+]?[0-9]+)?|[-+]?\.inf",
    "merge": r"<<",
}.items():
    for _user in (_Loader, _Dumper):
        _user.add_implicit_resolver(_TAG + _kind, re.compile(f"^(?:{_pattern})$"), None)


@dataclass(frozen=True)
class YamlFile:
    path: Path
    content: Any
    root: yaml.Node | None
    text: str

    @contextmanager
    def locating_mistakes(self) -> Iterator[None]:
        """Add this file's name and line to a PlacedError."""
        try:
            yield
        except PlacedError as error:
            line = self._line(error)
            raise InputError(f"{self.path}, line {line}: {error}{pasting_hint(self.text, line)}") from None

    def _line(self, error: PlacedError) -> int:
        if self.root is None:
            return 1
        node, line = _descend(self.root, error.place)
        # A misspelt name is somewhere below the place, and the message quotes it.
        if quoted := re.search(r"Unknown [\w -]+ '([^']*)'", error.problem):
            return next((_line_of(each) for each in _scalars(node) if each.value == quoted[1]), line)
        return line


def read_yaml(path: Path) -> YamlFile:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. 'manybaskets init' writes a starter file."
        ) from error
    if len(data) > MOST_BYTES:
        raise InputError(f"{path} is over the limit of {MOST_BYTES:,} bytes. Move long lists into CSV files.")
    text = yaml_text(data, path)
    try:
        _check_limits(text)
        loader = _Loader(text)
        root = loader.get_single_node()
        return YamlFile(path, None if root is None else loader.construct_document(root), root, text)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(path, text, error)) from None
    except (yaml.YAMLError, ValueError, KeyError) as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None


def yaml_of(content: Any) -> str:
    return yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def parse_value(text: str, key: str = "", text_keys: Collection[str] = ()) -> Any:
    """The value of a flag's `key`, read as in a file. What is no YAML value, such as a lone comma, is text.

    Under `text_keys`, at any depth, a name such as 5E2 stays as it was typed.
    """
    try:
        _check_limits(text)
        loader = _Loader(text)
        if (root := loader.get_single_node()) is None:
            return None
        _keep_as_text(root, key, text_keys)
        return loader.construct_document(root)
    except (yaml.YAMLError, ValueError, KeyError):
        return text


def _keep_as_text(node: yaml.Node, key: str, text_keys: Collection[str]) -> None:
    if isinstance(node, yaml.MappingNode):
        for inner, value in node.value:
            if value.tag != f"{_TAG}null":
                _keep_as_text(value, str(inner.value), text_keys)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _keep_as_text(item, key, text_keys)
    elif key in text_keys:
        node.tag = f"{_TAG}str"


def _syntax_message(path: Path, text: str, error: yaml.MarkedYAMLError) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    message = f"{path}, line {line + 1}: {error.problem}"
    if error.context_mark and error.context_mark.line != line:
        message += f" ({error.context}, from line {error.context_mark.line + 1})"
    if hint := pasting_hint(text, line + 1):
        return f"{message}.{hint}"
    culprit = "".join(text.split("\n")[line : line + 1])
    if "\t" in culprit:
        return f"{message}. Indent with spaces, not tabs."
    if "\\" in culprit and '"' in culprit:
        return f"{message}. Put a Windows path in single quotes."
    return f"{message}."


def _check_limits(text: str) -> None:
    """Count on the stream of events, before any alias is expanded."""
    sizes: dict[str | None, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    values = 0
    for event in yaml.parse(text, _Loader):
        problem = None
        if isinstance(event, yaml.AliasEvent):
            values += sizes.get(event.anchor, 0)
            if event.anchor not in sizes:
                problem = f"the alias *{event.anchor} names no finished anchor; put text that starts with * in quotes"
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor], values = 1, values + 1
        elif isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, values))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_collections.pop()
            sizes[anchor] = values - before
        if len(open_collections) > MOST_DEPTH:
            problem = f"nested deeper than the limit of {MOST_DEPTH} levels"
        if values > MOST_VALUES:
            problem = f"more than the limit of {MOST_VALUES:,} values, with aliases expanded"
        if problem:
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)


def _descend(node: yaml.Node, place: Sequence[str | int]) -> tuple[yaml.Node, int]:
    """Follow the place as far as the file has it. Returns that node and the line of its key."""
    line = _line_of(node)
    for step in place:
        if isinstance(node, yaml.SequenceNode) and isinstance(step, int) and step < len(node.value):
            node = node.value[step]
            line = _line_of(node)
        elif isinstance(node, yaml.MappingNode):
            pairs = node.value
            if len(pairs) == 1 and pairs[0][0].value != step and isinstance(pairs[0][1], yaml.MappingNode):
                pairs = pairs[0][1].value  # the place leaves out the name of a step
            node, line = next(
                ((value, _line_of(key)) for key, value in pairs if key.value == step), (node, line)
            )
    return node, line


def _scalars(node: yaml.Node) -> Iterator[yaml.Node]:
    if isinstance(node, yaml.ScalarNode):
        yield node
        return
    for item in node.value:
        for child in item if isinstance(item, tuple) else (item,):
            yield from _scalars(child)


def _line_of(node: yaml.Node) -> int:
    return node.start_mark.line + 1
