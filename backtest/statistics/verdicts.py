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
