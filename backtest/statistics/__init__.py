"""Whether a ranking is luck."""

from .confidence_set import MCS_LOSS, model_confidence_set
from .overfitting import Trial, deflated_sharpe, overfitting_probability
from .sentences import describe_significance
from .sharpe import compare_sharpe

__all__ = [
    "MCS_LOSS",
    "Trial",
    "compare_sharpe",
    "deflated_sharpe",
    "describe_significance",
    "model_confidence_set",
    "overfitting_probability",
]
