"""The wording of why a trained classifier refuses a recording. A day repeats it among its reasons."""

from analysis.core.coded_text import coded


@coded("classifier_outdated")
def classifier_outdated(*, classifier: str) -> str:
    return f"The classifier {classifier} was trained by another version of OnFeet. Train it again."


@coded("classifier_misfit")
def classifier_misfit(*, classifier: str, misfit: str) -> str:
    return (
        f"The classifier {classifier} was trained on {misfit}. "
        "Check that no file is missing, or train a classifier on recordings like this one."
    )


_MISFITS = {
    "layout": "the {trained} sensor layout, and this recording's is {found}",
    "sensors": "{trained} force sensors a foot, and this recording has {found}",
    "feet": "{trained}, and this recording has {found}",
    "rate": "{trained} samples a second, and this recording has {found}",
    "acceleration": "force and acceleration, and this recording has no acceleration",
}
_FEET = {"left": "the left foot alone", "right": "the right foot alone", "both": "both feet"}


@coded("insole_differs")
def insole_differs(*, kind: str, trained: str = "", found: str = "") -> str:
    """How a recording differs from those that a classifier learnt from. It follows "trained on"."""
    if kind == "feet":
        trained, found = _FEET[trained], _FEET[found]
    return _MISFITS[kind].format(trained=trained, found=found)
