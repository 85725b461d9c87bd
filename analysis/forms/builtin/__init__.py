"""The built-in instruments. Each module has its first `FORM`, the meaning of its `SCORES`, and two functions.

`review(values, findings)` adds what is wrong with the answers taken together. An answer that could not
be read is absent from `values`, and has its error in `findings` already. `score(values)` gives each score,
or None where too much is missing.
"""

from typing import Any, Protocol

from analysis.columns import Column
from analysis.forms.builtin import diary, eq5d, fadi, fpi, ospaq, profile
from analysis.forms.form import Findings, Form, Values


class Instrument(Protocol):
    """What each module of this package defines."""

    FORM: Form

    @property
    def SCORES(self) -> tuple[Column, ...]: ...
    def review(self, values: Values, findings: Findings) -> None: ...
    def score(self, values: Values) -> dict[str, Any]: ...


_ALL: list[Instrument] = [profile, diary, fadi, ospaq, eq5d, fpi]
INSTRUMENTS = {instrument.FORM.key: instrument for instrument in _ALL}
