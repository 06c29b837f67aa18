"""The options that say how a file is read. Each is needed only where the file leaves a doubt."""

import codecs
import json
import re
from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypedDict, TypeVar

from pydantic import BeforeValidator, Field, field_validator

from ..spec import Spec, plain_errors

_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
_SpecType = TypeVar("_SpecType", bound=Spec)


def _as_name(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"Expected a name, not {value}. Put names such as ON and NO in quotes.")
    return str(value) if isinstance(value, Integral) else value


def as_list(value: Any) -> Any:
    """One value stands for a list of one."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]


def as_words(value: Any) -> Any:
    """A command line's SPY,TLT is a list too."""
    return [word.strip() for word in value.split(",")] if isinstance(value, str) else as_list(value)


def as_written(name: str) -> str:
    """A name as advice must spell it, for YAML to give it back."""
    is_plain = re.fullmatch(r"[^\W\d][\w ./()&-]*(?<! )", name)
    if is_plain and name.casefold() not in ("yes", "no", "on", "off", "true", "false", "null"):
        return name
    return json.dumps(name, ensure_ascii=False)


Name = Annotated[str, BeforeValidator(_as_name, json_schema_input_type=str | int), Field(min_length=1)]
Names = Annotated[
    tuple[Name, ...],
    Field(min_length=1),
    BeforeValidator(as_words, json_schema_input_type=list[str | int] | str | int),
]
GivenNames = str | int | Iterable[str | int]
"""What a caller may write for `Names`."""
Markers = Annotated[
    tuple[str | float, ...], BeforeValidator(as_list, json_schema_input_type=list[str | float] | str | float)
]
FractionOrPercent = Literal["fraction", "percent"]


class FileOptions(Spec):
    """How any table is read."""

    encoding: str | None = Field(default=None, description="Text encoding, such as cp1251 or shift_jis.")
    separator: str | None = Field(default=None, description="One character, or tab, space, comma, semicolon.")
    sheet: Names | None = Field(default=None, description="The sheet, or sheets, of a workbook.")
    asset_column: Name | None = Field(default=None, description="The column that holds the assets' names.")
    column_names: Names | None = Field(
        default=None, description="A name for each column of a file without a header."
    )

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(encoding or "utf-8").name)
        except LookupError:
            raise ValueError(f"Unknown encoding {encoding!r}. Try utf-8, cp1252 or cp1251.") from None
        return encoding

    @field_validator("separator")
    @classmethod
    def _check_separator(cls, given: str | None) -> str | None:
        separator = given and _SEPARATORS.get(given, given)
        if separator is not None and (len(separator) != 1 or not separator.isascii() or separator in '"\r\n'):
            raise ValueError("Expected one character, or one of: comma, semicolon, tab, space, pipe.")
        return separator


class FileKeywords(TypedDict, total=False):
    """`FileOptions` as a function takes them."""

    encoding: str | None
    separator: str | None
    sheet: GivenNames | None
    asset_column: str | int | None
    column_names: GivenNames | None


class NumberOptions(FileOptions):
    """How a table of numbers is read."""

    value_column: Name | None = Field(default=None, description="The column or field to read, such as Close.")
    decimal: Literal["point", "comma"] | None = Field(default=None, description="The decimal mark.")
    missing: Markers = Field(default=(), description="Further cell values that mean no value.")

    @field_validator("decimal", mode="before")
    @classmethod
    def _name_the_mark(cls, mark: Any) -> Any:
        return "point" if mark == "." else "comma" if mark == "," else mark


class NumberKeywords(FileKeywords, total=False):
    """`NumberOptions` as a function takes them."""

    value_column: str | int | None
    decimal: Literal["point", "comma", ".", ","] | None
    missing: str | float | Iterable[str | float]


class DatedOptions(NumberOptions):
    """How a table of numbers by date is read."""

    layout: Literal["wide", "long", "one_asset"] | None = Field(
        default=None,
        description="wide: every column is an asset. long: a row for each date and asset. one_asset: each "
        "file is an asset.",
    )
    table: int = Field(default=1, ge=1, description="Which table to read, where a file stacks several.")
    date_column: Name | None = Field(default=None, description="The column that holds the dates.")
    day_first: bool | None = Field(default=None, description="Whether 01/02/2024 is 1 February.")
    date_format: str | None = Field(default=None, description="A strptime format, such as %y%m%d.")
    duplicates: Literal["error", "first", "last"] = Field(
        default="error", description="Which value to keep where a date or a column repeats and disagrees."
    )
    sunday_to_thursday: Literal["keep", "shift"] | None = Field(
        default=None, description="Whether an asset with Sundays and no Fridays is dated a day early."
    )


class DatedKeywords(NumberKeywords, total=False):
    """`DatedOptions` as a function takes them."""

    layout: Literal["wide", "long", "one_asset"] | None
    table: int
    date_column: str | int | None
    day_first: bool | None
    date_format: str | None
    duplicates: Literal["error", "first", "last"]
    sunday_to_thursday: Literal["keep", "shift"] | None


class OneFile(Spec):
    """A source that is a single path."""

    path: Path = Field(description="The file, relative to the experiment file.")

    def resolved(self, base: Path) -> Self:
        """A copy whose path is absolute.

        Parameters
        ----------
        base
            The folder that relative paths start from.
        """
        return self.model_copy(update={"path": absolute(self.path, base)})


def absolute(path: Path, base: Path) -> Path:
    """Links are not followed, since a file's own name may be its ticker."""
    path = Path(base).absolute() / path.expanduser()
    return path.parent.resolve() / path.name


def validate_keywords(spec: type[_SpecType], **options: Any) -> _SpecType:
    """Validate a function's keyword arguments, raising InputError as every other mistake does."""
    with plain_errors():
        return spec.model_validate(options)
