"""Puts agreement statistics into plain words, for readers who are not statisticians."""

from reviewer.agreement.basics import Unavailable
from reviewer.agreement.report import p_phrase
from reviewer.study.compare import ComparisonResult

_HOW_TO_GET_PAIRS = {
    "manual": "Accept or correct some breaths in the main window, one by one.",
    "corrected": "A breath shows here once one of its markers has been moved.",
    "blind": "Mark a sample of breaths blind in the main window.",
    "planimeter": "Trace some breaths with the planimeter.",
    "repeat": "Finish a blind sample, and choose Second pass under Review > Blind marking.",
    "operator": "Two operators have to review the same breaths.",
    "operator_corrected": "Both have to review a breath, and one of them correct it.",
    "operator_blind": "Two operators have to mark the same breaths blind.",
    "method": "Choose measures that these recordings have.",
    "arterial": "Enter a blood gas under Session details.",
    "reference": "Enter a reference value for this measure under Session details.",
    "tube": "Enter the subject and the tube's volume under Session details.",
}


def verdict(compared: ComparisonResult) -> str:
    """State the bias and the limits of agreement, or what to do to get some pairs."""
    comparison, result = compared.comparison, compared.agreement
    limits = result.limits
    if not result.n:
        return f"There is nothing to compare yet. {_HOW_TO_GET_PAIRS[comparison.kind]}"
    a, b = comparison.names
    unit, decimals = f" {comparison.unit}".rstrip(), comparison.decimals
    bias = result.difference if isinstance(limits, Unavailable) else limits.bias
    words = ""
    if bias is not None:
        side = "below" if bias < 0 else "above"
        words = f"{a} is on average {abs(bias):.{decimals}f}{unit} {side} {b}. "
    if isinstance(limits, Unavailable):
        return f"{words}No limits can be given. {limits.reason}"
    words += (
        "About 95 % of differences lie between "
        f"{limits.lower_limit:+z.{decimals}f} and {limits.upper_limit:+z.{decimals}f}{unit}."
    )
    trend = result.proportional_bias
    test = trend if isinstance(trend, Unavailable) else trend.uncertainty
    if not isinstance(test, Unavailable) and test.p < 0.05:
        words += f" The difference changes with the size of the value ({p_phrase(test.p)})."
    return words
