import pytest

from manybaskets.strategies import Strategy


class WithDeposit(Strategy):
    def allocate(self, window):
        return {"A00": 0.7, "deposit": 0.3}

    def fixed_rates(self):
        return {"deposit": 0.04}


@pytest.fixture
def with_deposit():
    return WithDeposit()
