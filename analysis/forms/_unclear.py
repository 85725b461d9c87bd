"""An answer that a page knows to be unclear from the way in which its boxes were filled."""

from typing import Self


class Unclear(str):
    """What was typed, which `check` refuses. `problem` finishes a sentence about it."""

    problem: str

    def __new__(cls, typed: str, problem: str = "") -> Self:
        answer = super().__new__(cls, typed)
        answer.problem = problem
        return answer
