"""What `help` and an editor show of the released names."""

import doctest
import inspect
import pydoc
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, Unpack, get_args, get_origin

import pytest
from pydantic import Field

from manybaskets.datasets.docstrings import described_parameters, introduction
from manybaskets.datasets.spec import Spec, keywords_from
from manybaskets.strategies import STEPS, STRATEGIES, Hrp

ROOT = Path(__file__).parents[1]
PACKAGES = (
    *("datasets", "datasets.simulation", "strategies", "backtest", "backtest.statistics"),
    *("backtest.trading", "reports", "experiments"),
)
RELEASED = {
    name: getattr(module, name)
    for module in (import_module(f"manybaskets.{package}") for package in PACKAGES)
    for name in module.__all__
}


class Meal(Spec):
    size: Literal["small", "large"] = Field(default="small", description="How much.")


class Soup(Meal):
    """Hot.

    Examples
    --------
    None yet.
    """

    salt_grams: float | None = Field(alias="salt", description="In grams.")


SOUP_FIELDS = "salt : float | None\n    In grams.\nsize : 'small' | 'large', default 'small'\n    How much."


def test_a_spec_describes_its_own_fields_first_and_before_its_examples():
    assert Soup.__doc__ == f"Hot.\n\nParameters\n----------\n{SOUP_FIELDS}\n\nExamples\n--------\nNone yet."
    assert (
        str(inspect.signature(Soup))
        == "(*, salt: float | None = <required>, size: 'small' | 'large' = 'small')"
    )


def test_describing_a_spec_does_not_build_it_and_its_schema_says_each_thing_once():
    class Stew(Soup):
        """Thick."""

    assert "In grams." in pydoc.render_doc(Stew)
    assert not Stew.__pydantic_complete__
    schema = Stew.model_json_schema()
    assert schema["description"] == "Thick."
    assert schema["properties"]["salt"]["description"] == "In grams."


def test_a_spec_without_a_docstring_has_no_summary():
    assert introduction(Meal.__doc__) == ""
    assert "description" not in Meal.model_json_schema()


def test_help_leaves_out_pydantic_whose_members_still_work():
    text = pydoc.render_doc(Hrp, renderer=pydoc.plaintext)
    assert Hrp.model_fields["split"].description[:40] in text
    assert "model_dump" not in text
    assert len(text.splitlines()) < 160
    assert Hrp.model_validate(Hrp(split="utility").model_dump(exclude_unset=True)).split == "utility"


def test_a_function_lists_the_fields_that_it_takes_as_keywords():
    @keywords_from(Soup)
    def cook(pot, **recipe):
        """Cook.

        Parameters
        ----------
        pot
            Any.

        Returns
        -------
        dict
        """
        return recipe

    assert (
        cook.__doc__
        == f"Cook.\n\nParameters\n----------\npot\n    Any.\n{SOUP_FIELDS}\n\nReturns\n-------\ndict"
    )
    assert list(inspect.signature(cook).parameters) == ["pot", "salt", "size"]
    assert cook(1, salt=2) == {"salt": 2}


def functions():
    """Each released function and public method, by name."""
    for name, value in RELEASED.items():
        if inspect.isfunction(value):
            yield name, value
        elif inspect.isclass(value):
            for member, each in inspect.getmembers(value, inspect.isroutine):
                each = getattr(each, "__func__", each)
                is_ours = (getattr(each, "__module__", None) or "").startswith("manybaskets")
                if member[0] != "_" and is_ours and callable(each):
                    yield each.__qualname__, each


FUNCTIONS = dict(functions())


@pytest.mark.parametrize("name", [name for name, each in FUNCTIONS.items() if "__signature__" in vars(each)])
def test_an_editor_completes_the_keywords_that_help_lists(name):
    function = FUNCTIONS[name]
    code = inspect.unwrap(function).__code__
    own = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    hints = inspect.get_annotations(function, eval_str=True).values()
    (keywords,) = [get_args(hint)[0] for hint in hints if get_origin(hint) is Unpack]
    assert set(keywords.__annotations__) == set(inspect.signature(function).parameters) - set(own)


def is_ours(base):
    return base.__module__.startswith("manybaskets")


def undescribed(value):
    """The parameters that the docstring leaves out, or that have no type to speak of."""
    if inspect.isclass(value) and not issubclass(value, Spec):
        # Exceptions and protocols take what Python gives them.
        made_by_us = any({"__init__", "__new__"} & set(vars(base)) for base in filter(is_ours, value.__mro__))
        if not made_by_us or getattr(value, "_is_protocol", False):
            return
    text = inspect.getdoc(value) or ""
    described = described_parameters(text) | described_parameters(
        text.replace("Attributes\n----------", "Parameters\n----------")
    )
    for name, parameter in inspect.signature(value).parameters.items():
        if name in ("self", "cls") or name.startswith("_"):
            continue
        if not described.get(name):
            yield f"{name} is not described"
        if parameter.annotation in (Any, "Any", "Any | None", Any | None, parameter.empty):
            yield f"{name} has no type"


DOCUMENTED = FUNCTIONS | {name: value for name, value in RELEASED.items() if inspect.isclass(value)}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_every_released_parameter_has_a_type_and_a_description(name):
    assert inspect.getdoc(DOCUMENTED[name]), "It has no docstring."
    assert list(undescribed(DOCUMENTED[name])) == []


def test_a_missing_description_or_type_is_noticed():
    def stir(pot: Any, turns: int):
        """Stir.

        Parameters
        ----------
        pot
            Any pot.
        """

    assert list(undescribed(stir)) == ["pot has no type", "turns is not described"]


def test_every_released_strategy_and_step_has_an_example():
    kinds = [kind for kind in (*STRATEGIES.values(), *STEPS.values()) if RELEASED.get(kind.__name__) is kind]
    assert Hrp in kinds
    assert [kind.__name__ for kind in kinds if ">>>" not in kind.__doc__] == []


WITH_EXAMPLES = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for layer in PACKAGES
    for file in sorted((ROOT / layer).rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_in_docstrings_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testmod(import_module(f"manybaskets.{module}"), optionflags=flags, verbose=False)
    assert outcome.attempted
    assert not outcome.failed
