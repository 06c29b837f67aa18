"""Turns a law into a test for each seed.

LAW_SEEDS is the number of seeds that each law gets, and LAW_FIRST_SEED the first of them.
"""

import os
from zlib import crc32

import pytest

from manybaskets.backtest import StrategyError
from manybaskets.datasets import InputError

from .draws import Draw
from .markets import CALENDARS
from .studies import LATEST, draw_study

SEEDS = int(os.environ.get("LAW_SEEDS", "2"))
FIRST_SEED = int(os.environ.get("LAW_FIRST_SEED", "0"))
MOST_ATTEMPTS = 100
quietly = pytest.mark.filterwarnings("ignore::UserWarning")


class OutsideError(Exception):
    """The law says nothing about this study."""


def assume(condition):
    if not condition:
        raise OutsideError


def accepted(function, *arguments, **keywords):
    """The result of a call that may be refused. A slip in a strategy's code is no refusal."""
    try:
        return function(*arguments, **keywords)
    except (InputError, StrategyError) as error:
        if isinstance(error.__cause__, LookupError | TypeError | AttributeError | NameError):
            raise
        raise OutsideError from error


def law(calendars=CALENDARS, cost=1):
    """For a function of a `Study` and its `Draw`. One that costs ten times as much gets a tenth of the seeds.

    No seed is skipped: it draws studies until the law applies to one, and fails if there is none.
    """

    def decorate(check):
        @quietly
        @pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + max(SEEDS // cost, 1)))
        def test(seed):
            for attempt in range(MOST_ATTEMPTS):
                if _holds(check, (crc32(check.__name__.encode()), seed, attempt), calendars):
                    return
            pytest.fail(f"The law applies to none of the {MOST_ATTEMPTS} studies of seed {seed}.")

        return test

    return decorate


def _holds(check, seed, calendars):
    d = Draw(seed, calendars)
    study = draw_study(d)
    LATEST.clear()
    try:
        check(study, d)
    except OutsideError:
        return False
    except Exception as error:
        error.add_note(f"Seed {seed[1]}, with Draw({seed}, {calendars}). It ran last:")
        error.add_note("\n".join(map(repr, LATEST or [study])))
        raise
    return True
