import datetime as dt

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import linalg, stats

from analysis.export.package import About
from analysis.export.plan import Plan
from analysis.reporting.parts import CannotCompute, Table
from analysis.simulate.cohort import cohort
from analysis.stats import pain
from analysis.stats.data import MEASURED, Data
from analysis.stats.pain import planned, regression

pytestmark = pytest.mark.filterwarnings("error")
DAYS = cohort(5, participants=50, effect=0.6, missing=0, zeros=0).query("verdict != 'unusable'")
DAYS = DAYS[["participant", "verdict", "worst_pain", *MEASURED, *Plan().covariates]]
NUMBER = DAYS["participant"].str[1:].astype(int)
YES_OR_NO = Plan("moderate_shift_pain")


def shown(days, plan=None):
    """The planned model's text, and its table's rows."""
    parts = list(planned.parts(Data.of(days, about=About("Study", "0", plan=plan))))
    rows = [row for part in parts if isinstance(part, Table) for row in part.rows]
    return " ".join(part for part in parts if isinstance(part, str)), rows


def by_formula(days, binary=False):
    """Two predictions from another model with the same span, in plain log-ratios."""
    formula = "y ~ np.log(sit_min / walk_min) + np.log(stand_min / walk_min) + " + "+".join(Plan().covariates)
    days = days.assign(y=(days["worst_pain"] >= 4).astype(int) if binary else days["worst_pain"])
    fit = smf.logit(formula, days).fit(disp=0) if binary else smf.ols(formula, days).fit()
    minutes = days[["sit_min", "stand_min", "walk_min"]]
    sit, stand, walk = stats.gmean(minutes) / stats.gmean(minutes).sum() * minutes.sum(axis=1).mean()
    pair = (
        days.iloc[:1]
        .iloc[[0, 0]]
        .assign(sit_min=[sit, sit - 30], stand_min=[stand, stand + 30], walk_min=walk)
    )
    before, after = fit.predict(pair)
    return after / (1 - after) / (before / (1 - before)) if binary else after - before


@pytest.mark.parametrize("plan", [Plan(), YES_OR_NO], ids=["0 to 10", "yes or no"])
def test_the_effect_is_the_difference_of_two_predictions_on_usable_days_and_on_ok_days(plan):
    days = DAYS[DAYS["gender"] != "another_gender"]
    spoilt = days.assign(verdict="unusable", worst_pain=10)
    _, rows = shown(pd.concat([days, spoilt]), plan)
    main = [row["estimate"] for row in rows if row["move"] == "Sitting to standing"]
    assert main == pytest.approx(
        [by_formula(each, plan is YES_OR_NO) for each in (days, days.query("verdict == 'ok'"))]
    )
    assert len(rows) == 12


def test_the_corrected_error_and_degrees_of_freedom_equal_the_textbook_matrices():
    rng = np.random.default_rng(1)
    who = rng.integers(0, 12, 60)
    x, y = np.column_stack([np.ones(60), rng.normal(size=(60, 2))]), rng.normal(size=60)
    maker = np.eye(60) - x @ np.linalg.pinv(x)
    g = np.column_stack(
        [
            maker[:, own]
            @ linalg.fractional_matrix_power(maker[np.ix_(own, own)], -0.5)
            @ np.linalg.pinv(x)[2, own]
            for own in (who == each for each in set(who))
        ]
    ).real
    roots = np.linalg.eigvalsh(g.T @ g)
    (found,) = regression.clustered_estimates(y, x, who, np.array([[0, 0, 1]]), binary=False)
    assert (found.se, found.df) == pytest.approx((np.linalg.norm(y @ g), roots.sum() ** 2 / (roots**2).sum()))


def test_a_result_that_rests_on_one_person_is_refused():
    who = np.arange(40) // 2
    x = np.column_stack([np.ones(40), np.arange(40) == 0])
    with pytest.raises(CannotCompute, match="one participant"):
        regression.clustered_estimates(np.arange(40.0) % 7, x, who, np.array([[0, 1]]), binary=False)


def test_it_says_where_the_plan_came_from():
    assert "default, which nobody chose" in shown(DAYS)[0]
    text, _ = shown(DAYS, Plan(covariates=(), saved_on=dt.date(2025, 3, 1), number=2, days_before=31))
    assert "plan number 2, saved on 2025-03-01, when the study already held 31 recorded days" in text


@pytest.mark.parametrize(
    ("days", "sentence"),
    [
        (DAYS.drop(columns="bmi"), "BMI, although it is in the plan: it was not recorded"),
        (DAYS.assign(bmi=25), "BMI, although it is in the plan: it is the same"),
        (
            DAYS.assign(bmi=DAYS["bmi"].where(NUMBER < 9)),
            "BMI, although it is in the plan: it is missing on most",
        ),
        (DAYS.assign(bmi=DAYS["age"] / 2), "BMI has no term of its own"),
    ],
)
def test_a_covariate_that_cannot_be_used_is_named_and_costs_no_day(days, sentence):
    text, rows = shown(days)
    assert sentence in text
    assert rows[0] == pytest.approx(shown(DAYS, Plan(covariates=Plan().covariates[:-1]))[1][0])


def test_it_counts_what_missing_values_cost():
    text, _ = shown(DAYS.assign(age=DAYS["age"].mask(NUMBER <= 3)))
    lost = DAYS[NUMBER <= 3]
    assert f"cost {len(lost)} of {len(DAYS)} days, and {lost['participant'].nunique()} participants" in text


def test_zero_minutes_count_as_one_and_it_says_so():
    first = DAYS.index == DAYS.index[0]
    text, rows = shown(DAYS.assign(sit_min=DAYS["sit_min"].mask(first, 0)))
    assert "On 1 day, an activity of under 1 min was counted as 1 min" in text
    _, floored = shown(DAYS.assign(sit_min=DAYS["sit_min"].mask(first, 1)))
    assert rows[0]["estimate"] == pytest.approx(floored[0]["estimate"], rel=1e-3)


def test_one_person_of_a_gender_who_never_has_pain_leaves_the_odds_ratio_as_without_them():
    days = DAYS[DAYS["gender"] != "another_gender"]
    extra = days.iloc[:3].assign(participant="X", gender="another_gender", worst_pain=0)
    text, rows = shown(pd.concat([days, extra]), YES_OR_NO)
    assert "Left out: 3 days of 1 participant. In their category of gender" in text
    assert rows[0] == pytest.approx(shown(days, YES_OR_NO)[1][0])


def test_a_site_of_one_person_takes_up_their_level_of_pain():
    extra = DAYS.iloc[:4].assign(participant="X", site="Far")
    low, high = (
        shown(pd.concat([DAYS, extra.assign(worst_pain=level)]))[1][0]
        for level in ([0, 1, 0, 2], [8, 9, 8, 10])
    )
    assert low == pytest.approx(high)


@pytest.mark.parametrize(
    ("days", "plan", "sentence"),
    [
        (DAYS[NUMBER < 10], None, "too few participants"),
        (DAYS[["participant"]], None, "there are none"),
        (DAYS.iloc[:0], None, "there are none"),
        (DAYS.assign(age=DAYS["age"].where(NUMBER % 2 == 0), worst_pain=0), None, "same outcome"),
        (DAYS.assign(worst_pain=5), YES_OR_NO, "same outcome"),
        (DAYS.assign(worst_pain=NUMBER == 7), None, "early every day has the same"),
        (DAYS.assign(site=DAYS["participant"]), None, "too few for a model"),
        (DAYS.assign(walk_min=DAYS["stand_min"]), None, "do not differ"),
        (DAYS.assign(worst_pain=9 * (DAYS["stand_min"] > DAYS["sit_min"])), YES_OR_NO, "separation"),
    ],
)
def test_data_that_cannot_carry_the_model_get_a_sentence_and_no_number(days, plan, sentence):
    text, rows = shown(days, plan)
    assert sentence in text
    assert rows == []
    assert "log-ratios" not in pain.methods(Data.of(days, about=About("Study", "0", plan=plan)))


def test_the_methods_name_only_what_was_adjusted_for():
    text = pain.methods(Data.of(DAYS.assign(site="A").drop(columns="bmi")))
    assert "adjusted for shift length, night work, age and gender, on" in text
