"""What a test against the benchmark can conclude."""

from enum import StrEnum


class SharpeVerdict(StrEnum):
    """The values of the column `verdict`, which holds them as plain text."""

    BENCHMARK = "benchmark"
    BETTER = "better"
    WORSE = "worse"
    NOT_DISTINGUISHABLE = "not distinguishable"
    TOO_FEW_RETURNS = "too few returns"
    UNDEFINED = "undefined"
    RUINED = "ruined"


class VolatilityVerdict(StrEnum):
    """The values of the column `volatility_verdict`, which holds them as plain text."""

    BENCHMARK = SharpeVerdict.BENCHMARK.value
    LOWER = "lower"
    HIGHER = "higher"
    NOT_DISTINGUISHABLE = SharpeVerdict.NOT_DISTINGUISHABLE.value
    TOO_FEW_RETURNS = SharpeVerdict.TOO_FEW_RETURNS.value
    UNDEFINED = SharpeVerdict.UNDEFINED.value
    RUINED = SharpeVerdict.RUINED.value
