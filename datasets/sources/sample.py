"""The offline sample of real prices."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from ..errors import InputError


def load_sample() -> pd.DataFrame:
    """Adjusted closes of 20 US stocks, 1990 to 2022: the S&P 500 data set that ships with skfolio.

    Returns
    -------
    pandas.DataFrame
        Dates by assets.

    Examples
    --------
    >>> load_sample().shape
    (8313, 20)
    """
    # The file is read in place, because importing skfolio takes seconds.
    spec = find_spec("skfolio")
    if spec is None or spec.origin is None:
        raise InputError("The sample ships with skfolio, which is not installed. Run: pip install skfolio")
    path = Path(spec.origin).parent / "datasets" / "data" / "sp500_dataset.csv.gz"
    return pd.read_csv(path, index_col=0, parse_dates=True).rename_axis("date")
