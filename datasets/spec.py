"""The base of every value that a YAML file can describe."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import PydanticCustomError

from .errors import unknown_name


def mistake(message: str, *place: str | int) -> PydanticCustomError:
    """A validation error. `place` is the path below the value being validated, to find the file's line."""
    return PydanticCustomError("mistake", "{message}", {"place": place, "message": message})


class Spec(BaseModel):
    """A frozen, validated value whose fields are its YAML keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            fields = {field.alias or name: field for name, field in cls.model_fields.items()}
            for key, value in given.items():
                if key not in fields:
                    raise mistake(unknown_name("key", key, fields), str(key))
                # YAML reads yes, no, on and off as booleans, which would pass for 1 and 0.
                if isinstance(value, bool) and fields[key].annotation in _NUMBERS:
                    raise mistake(f"Expected a number, not {value}.", key)
        return given


_NUMBERS = (int, float, int | None, float | None)
