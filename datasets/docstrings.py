"""Turns the fields of a model into what `help` shows: a Parameters section and a signature."""

import inspect
import re
import textwrap
from collections.abc import Mapping
from keyword import iskeyword
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel
from pydantic.fields import FieldInfo

_HEADING = re.compile(r"^(?=[A-Z][A-Za-z ]*\n-{3,}$)", re.MULTILINE)
_PARAMETERS = "Parameters\n----------\n"
_WIDTH = 100


class _Verbatim(str):
    """Text that a signature prints without quotes."""

    def __repr__(self) -> str:
        return str(self)


def fields_by_key(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """The fields under the names that users write, the model's own before those that it inherits."""
    fields = model.model_fields
    declared = [name for base in model.__mro__ for name in inspect.get_annotations(base) if name in fields]
    return {fields[name].alias or name: fields[name] for name in (*declared, *fields)}


def introduction(docstring: str | None) -> str:
    """The text before the first section."""
    return _HEADING.split(inspect.cleandoc(docstring or ""))[0].strip()


def described_parameters(docstring: str | None) -> dict[str, str]:
    """Each name in the Parameters section, with its description."""
    sections = _HEADING.split(inspect.cleandoc(docstring or ""))
    body = "".join(each.removeprefix(_PARAMETERS) for each in sections if each.startswith(_PARAMETERS))
    entries = re.findall(r"^([*\w][^:\n]*).*((?:\n +.*)*)", body, re.MULTILINE)
    return {name.strip(" *"): text.strip() for names, text in entries for name in names.split(",")}


def with_parameters(docstring: str | None, fields: Mapping[str, FieldInfo]) -> str:
    """The docstring, with each field that it does not yet describe at the end of its Parameters section."""
    described = described_parameters(docstring)
    entries = [_entry(key, field) for key, field in fields.items() if key not in described]
    opening, *sections = (each.strip() for each in _HEADING.split(inspect.cleandoc(docstring or "")))
    if entries:
        written = [each for each in sections if each.startswith(_PARAMETERS)]
        others = [each for each in sections if each not in written]
        sections = ["\n".join([*(written or [_PARAMETERS.strip()]), *entries]), *others]
    return "\n\n".join([opening, *sections])


def keyword_parameters(fields: Mapping[str, FieldInfo]) -> list[inspect.Parameter]:
    """The fields as the keyword-only part of a signature. A key that is no Python name is left out."""
    return [
        inspect.Parameter(
            key,
            inspect.Parameter.KEYWORD_ONLY,
            default=_default(field),
            annotation=_Verbatim(_type_name(field.annotation)),
        )
        for key, field in fields.items()
        if key.isidentifier() and not iskeyword(key)
    ]


def _entry(key: str, field: FieldInfo) -> str:
    default = "" if field.is_required() else f", default {_default(field)!r}"
    description = textwrap.wrap(field.description or "", _WIDTH)
    return "\n    ".join([f"{key} : {_type_name(field.annotation)}{default}", *description])


def _default(field: FieldInfo) -> object:
    if field.is_required():
        return _Verbatim("<required>")
    if field.default_factory is None:
        return field.default
    # Not called: making a model here would build its validator while modules are still being imported.
    name = getattr(field.default_factory, "__name__", "")
    return _Verbatim(f"{name}()" if name.isidentifier() else "...")


def _type_name(annotation: Any) -> str:
    """As it would be written in a program, without modules and validators."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if annotation is NoneType:
        return "None"
    if annotation is Ellipsis:
        return "..."
    if isinstance(annotation, list):
        return f"[{', '.join(map(_type_name, annotation))}]"
    if origin is Annotated:
        return _type_name(arguments[0])
    if origin is Literal:
        return " | ".join(map(repr, arguments))
    if origin in (Union, UnionType):
        return " | ".join(dict.fromkeys(map(_type_name, arguments)))
    if origin is np.ndarray:
        return "ndarray"
    if origin is not None and arguments:
        return f"{_type_name(origin)}[{', '.join(map(_type_name, arguments))}]"
    return getattr(annotation, "__name__", None) or getattr(annotation, "__forward_arg__", str(annotation))
