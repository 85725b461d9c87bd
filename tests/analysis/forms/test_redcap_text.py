"""REDCap's rich text as plain text, and the names of its events."""

import random

import pytest

from analysis.forms import _redcap_events, redcap
from analysis.forms._rich_text import plain


@pytest.mark.parametrize(
    ("rich", "read"),
    [
        ("I am <b>un</b>able to <span style='a: b'><em>stand</em></span>.", "I am unable to stand."),
        ('<a href="x?a>b">un</a>able', "unable"),
        ("<div class='rich'><p>One</p><p>Two<br>Three<BR />Four</p></div>", "One Two Three Four"),
        ("10<sup>3</sup> per m<SUP><b>-2</b></SUP>", "10³ per m⁻²"),
        ("10<sup>1.5</sup>, e<sup>x</sup> and 10<sup> 3 </sup>a", "10^(1.5), e^x and 10 ³ a"),
        ("CO<sub>2</sub> and VO<sub>max</sub>", "CO₂ and VO_max"),
        ("the 1<sup>st</sup> toe<sup>*</sup>", "the 1st toe*"),
        ("10<sup>3<p>4</p></sup>", "10³ 4"),
        ("10<sup>3", "10³"),
        ("caf&eacute;&nbsp;&amp; &lt;b&gt; &#124; &amp;lt;", "café & <b> | &lt;"),
        ("under <5 min, or >10", "under <5 min, or >10"),
        ("Pain:<ul><li>heel</li><li><p>toe</p></li></ul>Done", "Pain: • heel • toe Done"),
        ("<ol><li>Sit<ul><li>still</li></ul></li><li>Stand</li></ol>", "1. Sit • still 2. Stand"),
        (
            "<table><tr><th>0</th><th>10</th></tr><tr><td>none</td><td>worst</td></tr></table>",
            "0 | 10 / none | worst",
        ),
        ("a<!-- <p>x</p> -->b<style>p {}</style><script>1</script><o:p></o:p>", "ab"),
    ],
)
def test_rich_text_reads_as_it_looked(rich, read):
    assert plain(rich) == read


def test_inline_tags_change_no_text_wherever_they_stand():
    rng = random.Random(0)
    for _ in range(300):
        text = " ".join("".join(rng.choices("ab1é.", k=rng.randint(1, 5))) for _ in range(4))
        tags = ["", "", "<b>", "</b>", '<span style="x">', "</span>", "<U>"]
        assert plain("".join(letter + rng.choice(tags) for letter in text)) == text


def test_any_soup_of_tags_keeps_its_letters_in_order():
    rng = random.Random(0)
    tags = [
        f"<{end}{name}>" for name in ("sub", "ul", "ol", "li", "tr", "td", "table", "p") for end in ("", "/")
    ]
    for _ in range(300):
        soup = "".join("".join(rng.choices(tags, k=3)) + letter for letter in "qwzxy")
        assert "".join(filter(str.isalpha, plain(soup))) == "qwzxy"


def test_headings_notes_choices_and_a_sliders_ends_are_read_alike():
    [form] = redcap.read(
        b"field_name,form_name,section_header,field_type,field_label,select_choices_or_calculations,field_note,"
        b"text_validation_type_or_show_slider_number,identifier,branching_logic\n"
        b"record_id,f,,text,Id,,,,,\n"
        b'a,f,<b>F</b>eet,radio,A,"1, <u>Un</u>able | 2, 10<sup>3</sup>",m<sup>2</sup>,,,\n'
        b"b,f,,slider,B,<b>N</b>one | | <b>W</b>orst,,,,\n"
    ).forms
    a, b = form.items
    assert (a.section, a.choices, a.help) == ("Feet", {"1": "Unable", "2": "10³"}, "m²")
    assert b.choices == {"low": "None", "high": "Worst"}


@pytest.mark.parametrize(
    ("cell", "unique_name"),
    [
        ("week_1_arm_12b", "week_1_arm_12b"),
        ("Week 1", "week_1_arm_1"),
        ("Follow-up (left) (Arm 2: Drug (A))", "followup_left_arm_2"),
        ("Deadline to opt out of study (Arm 2: B)", "deadline_to_opt_ou_arm_2"),
        ("After one month or more", "after_one_month_or_arm_1"),
        ("The first fitting day", "the_first_fitting_arm_1"),
    ],
)
def test_an_event_has_the_unique_name_that_redcap_gives_it(cell, unique_name):
    assert _redcap_events.parse(cell).unique_name == unique_name


def test_any_visits_go_out_with_short_plain_labels_and_unique_names():
    rng = random.Random(0)
    words = ["No visit", "Suivi à", "Неделя", "a very long name for a visit", "1", "2", "=", "-"]
    for _ in range(300):
        names = list({" ".join(rng.choices(words, k=rng.randint(1, 3))) for _ in range(5)})
        labels = [*_redcap_events.labels(sorted(names)).values(), _redcap_events.NO_VISIT]
        assert len(set(map(_redcap_events.stem, labels))) == len(names) + 1
        assert all(each.isascii() and 0 < len(each) <= 30 for each in labels)
