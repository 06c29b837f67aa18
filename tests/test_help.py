"""What `help` and an editor show of the released names."""

import inspect
import pydoc
from importlib import import_module
from typing import Literal, Unpack, get_args, get_origin

import pytest
from pydantic import Field

from manybaskets.datasets.spec import Spec, keywords_from
from manybaskets.strategies import Hrp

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
    assert str(inspect.signature(Soup)) == "(*, salt: float | None, size: 'small' | 'large' = 'small')"


def test_describing_a_spec_does_not_build_it_and_its_schema_says_each_thing_once():
    class Stew(Soup):
        """Thick."""

    assert "In grams." in pydoc.render_doc(Stew)
    assert not Stew.__pydantic_complete__
    schema = Stew.model_json_schema()
    assert schema["description"] == "Thick."
    assert schema["properties"]["salt"]["description"] == "In grams."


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
                if member[0] != "_" and (getattr(each, "__module__", None) or "").startswith("manybaskets"):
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
