"""The demo's simulated questionnaires. Like people, they remember their day only roughly."""

import datetime as dt
import random
from typing import Any

from analysis.forms.builtin import diary, fadi
from analysis.simulate.script import Bout
from studies.cohort.models import Participant


def profile(person: Participant, in_pain: bool) -> dict[str, Any]:
    screening = person.screenings.latest("date")
    pain = {"pain_where": ["left_heel", "right_arch"], "pain_triggers": ["standing_over_30_min"]}
    return {
        "age": screening.age,
        "weight": f"{screening.weight_kg} kg",
        "height": f"{screening.height_cm} cm",
        "pain_12_months": int(in_pain),
        **(pain if in_pain else {}),
        "occupation": "health_care",
        "floor": "tile",
    }


def end_of_day(start: dt.datetime, bouts: list[Bout], in_pain: bool, seed: int) -> dict[str, Any]:
    rng, shift_min = random.Random(seed), round(sum(bout.duration_s for bout in bouts) / 60)
    felt = {
        name: sum(bout.duration_s for bout in bouts if bout.activity == name) * rng.uniform(0.6, 1.5)
        for name in diary.POSTURES
    }
    return {
        "shift_start": f"{start:%H:%M}",
        "shift_end": f"{start + dt.timedelta(minutes=shift_min):%H:%M}",
        "breaks": "15 min",
        **{name: f"{5 * int(shift_min * part / sum(felt.values()) / 5)} min" for name, part in felt.items()},
        "worst_pain": rng.randint(3, 7) if in_pain else 0,
        "trouble": 0,
    }


def week_at_work(seed: int) -> dict[str, Any]:
    rng = random.Random(seed)
    sit, stand = 5 * rng.randint(3, 8), 5 * rng.randint(6, 9)
    shares = {"sit_percent": sit, "stand_percent": stand, "walk_percent": 100 - sit - stand}
    return {"work_hours": 36, "work_days": 4, **shares}


def foot_and_ankle(in_pain: bool, seed: int) -> dict[str, Any]:
    rng = random.Random(seed)
    difficulty, pain = (list(scale)[: 3 if in_pain else 1] for scale in (fadi.DIFFICULTY, fadi.PAIN))
    return {name: rng.choice(difficulty) for name in fadi.ACTIVITY_ITEMS} | {
        name: rng.choice(pain) for name in fadi.PAIN_ITEMS
    }
