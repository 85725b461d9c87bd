import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Row = dict[str, Any]


@dataclass(frozen=True)
class Column:
    name: str
    kind: type  # str, int, float, date or datetime. A datetime has its zone. Any value may be None.
    unit: str
    meaning: str
    choices: Mapping[Any, str] = field(default_factory=dict, hash=False)  # The label of each value.
    # What a de-identified export does with it, where its kind does not say.
    privacy: Literal["", "keep", "recode", "drop"] = ""

    @property
    def is_date(self) -> bool:
        return self.kind in (dt.date, dt.datetime)

    @property
    def plain_meaning(self) -> str:
        """Its meaning for a page, without the sentences on other columns and on empty cells."""
        sentences = re.split(r"(?<=\.) ", self.meaning)
        return " ".join(each for each in sentences if "`" not in each and not each.startswith("Empty"))


def named(*codes: str) -> dict[str, str]:
    """Choices whose codes say it all."""
    return {code: code.replace("_", " ").capitalize() for code in codes}


NO_YES = {0: "No", 1: "Yes"}
