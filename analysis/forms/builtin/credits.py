"""Whose each built-in instrument is, and what a study may do with it."""

from typing import NamedTuple


class Credit(NamedTuple):
    by: str
    licence: str
    scores_only: bool = False  # No wording ships, and a study needs a licence to enter it.


_OURS = "The wording is OnFeet's own."
CREDITS = {
    "profile": Credit("OnFeet, after Macdonald 2019", _OURS),
    "diary": Credit("OnFeet", _OURS),
    "fadi": Credit(
        "Martin, Burdett and Irrgang, 1999",
        "The structure and scoring are theirs, but the wording is OnFeet's. OnFeet holds no licence for it "
        "and has not confirmed its authors' terms. Enter their wording if you may use it.",
    ),
    "ospaq": Credit(
        "Chau and others, 2012",
        "The structure and scoring are theirs, but the wording is OnFeet's. Enter theirs if you may use it.",
    ),
    "eq5d": Credit(
        "EuroQol",
        "Licensed, so OnFeet has only its codes and scoring. A study with a licence enters the wording.",
        scores_only=True,
    ),
    "fpi": Credit(
        "Redmond",
        "Licensed, so OnFeet has only its ratings and scoring, and none of the manual's words or pictures.",
        scores_only=True,
    ),
}
