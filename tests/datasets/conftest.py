import numpy as np
import pandas as pd
import pytest

from manybaskets.datasets import InputError, load_prices


@pytest.fixture
def write(tmp_path):
    def write(content, name="prices.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def refusal(write):
    """The message with which a file is refused."""

    def refusal(content, load=load_prices, **options):
        with pytest.raises(InputError) as caught:
            load(write(content), **options)
        return str(caught.value)

    return refusal


@pytest.fixture
def expect():
    """Compares a table with the given columns, by default on 15 and 16 January 2024."""

    def expect(found, columns, dates=("2024-01-15", "2024-01-16")):
        index = pd.to_datetime(list(dates)).rename("date")
        pd.testing.assert_frame_equal(found, pd.DataFrame(columns, index, dtype=np.float64), rtol=1e-12)

    return expect
