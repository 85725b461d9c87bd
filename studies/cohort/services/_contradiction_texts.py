"""The wording of what is questioned about people and devices. The history stores it, so it is coded."""

from analysis.core.coded_text import coded

_STEPS = {"consent": "consent", "enrol": "enrolment", "complete": "completion", "withdraw": "withdrawal"}


@coded("handed_out_before")
def handed_out_before(*, participant: str, date: str, step: str, step_date: str) -> str:
    return f"{participant} was given devices on {date}, before their {_STEPS[step]} on {step_date}."


@coded("handed_out_after")
def handed_out_after(*, participant: str, date: str, step: str, step_date: str) -> str:
    return f"{participant} was given devices on {date}, after their {_STEPS[step]} on {step_date}."


@coded("worn_after")
def worn_after(*, participant: str, date: str, step: str, step_date: str) -> str:
    return f"{participant}'s last day of wear is {date}, after their {_STEPS[step]} on {step_date}."


@coded("day_after_return")
def day_after_return(*, participant: str, date: str, last_day: str) -> str:
    return f"The cards hold a day of {participant} on {date}, after the last day of wear, {last_day}."


@coded("two_at_once")
def two_at_once(*, participant: str, date: str, earlier: str) -> str:
    return (
        f"From {date}, {participant} has two sets of devices at once, because those given on {earlier} "
        "had not come back. If one set replaced the other, record a swap or a take-back."
    )


@coded("half_a_swap")
def half_a_swap(*, participant: str, date: str) -> str:
    return (
        f"{participant}'s devices were swapped on {date}, and the hand-out on the other side of the swap "
        "still has that date. If the swap was on another day, move both."
    )


@coded("assignment_has_days")
def assignment_has_days(*, participant: str, days: int) -> str:
    return (
        f"{participant} has {days} {'day' if days == 1 else 'days'} in this hand-out. Without it, days "
        "stay with them, but nothing says which devices they wore, and their cards no longer match by "
        "number. If a date or a device is wrong, correct the hand-out instead."
    )


@coded("ended_unasked")
def ended_unasked(*, number: int, date: str) -> str:
    return (
        f"Nobody said whether the devices of number {number} came back. Their hand-out ends with the "
        f"transfer, on {date}, so they count as ready."
    )


@coded("number_out_again")
def number_out_again(*, number: int) -> str:
    return f"Number {number} is also with someone else, so OnFeet has to ask whose each card is."


@coded("reworded_with_data")
def reworded_with_data(*, old: str, new: str) -> str:
    return (
        f"What is on record under “{old}” will read “{new}”, in pages and in new exports. "
        "If that means something else, retire the old one and add a new one instead."
    )


@coded("visit_of_half_a_swap")
def visit_of_half_a_swap(*, participant: str) -> str:
    return (
        f"{participant}'s devices were swapped, and the days on the other side of the swap keep the visit "
        "that they had. If all of them are of one visit, move both."
    )


@coded("hand_out_in_other_window")
def hand_out_in_other_window(*, participant: str, date: str) -> str:
    return (
        f"For {participant}, {date} is outside the window of the visit that was chosen, and in or near that "
        "of another. All the days of this hand-out count for the visit that was chosen."
    )


@coded("visits_move_data")
def visits_move_data(*, days: int, responses: int) -> str:
    counts = {"day": days, "response": responses}
    what = " and ".join(
        f"{count} {noun}{'' if count == 1 else 's'}" for noun, count in counts.items() if count
    )
    return (
        f"This takes {what} out of the visit that {'it' if days + responses == 1 else 'they'} had, which "
        "changes progress and later exports. No figure of a day and no answer is lost."
    )
