"""Every page in Chromium, for every role, on a phone and a laptop. The routes give the pages."""

import json
import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from axe_playwright_python.base import AXE_SCRIPT

from analysis.reporting.day import charts
from tests.browser.conftest import PASSWORD, Server, serving

ROLES = ["visitor", "lead", "data_manager", "coordinator", "monitor", "analyst"]
FURNISH = f"""
import json
from tests.studies.helpers.every_role import distinct_pages
print(json.dumps(distinct_pages({ROLES!r}, {PASSWORD!r})))
"""
CHECKS = AXE_SCRIPT + ";" + (Path(__file__).parent / "faults.js").read_text()
PHONE, LAPTOP = {"width": 390, "height": 800}, {"width": 1280, "height": 720}

# How linear RGB looks without one kind of cone: Machado, Oliveira and Fernandes (2009), severity 1.
EYES = {
    "typical": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
RGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
PLAINLY_DIFFERENT = 10  # In CIELAB, where about 2 can just be told apart.


@pytest.fixture(scope="module")
def furnished(new_home):
    home = new_home()
    urls = json.loads(Server(home).run("shell", "-c", FURNISH).splitlines()[-1])
    with serving(home) as server:
        yield server, urls


@pytest.fixture
def checked(blank_page):
    blank_page.context.add_init_script(CHECKS)
    return blank_page


def faults_in(page):
    page.set_viewport_size(PHONE)
    found = page.evaluate("faults.onPhone()")
    page.set_viewport_size(LAPTOP)
    return found + page.evaluate("faults.onLaptop()")


def faults_at(page, url):
    page.set_viewport_size(PHONE)
    answer = page.goto(url)
    assert answer.ok, url
    policy = answer.headers.get("content-security-policy", "")
    scripts = re.search("script-src[^;]*", policy) or re.search("default-src[^;]*", policy)
    return faults_in(page) + ([] if scripts and "unsafe" not in scripts[0] else ["allows inline script"])


@pytest.mark.parametrize("role", ROLES)
def test_every_page_is_accessible_fits_a_phone_and_shows_its_whole_menu(role, furnished, checked, log_in):
    server, urls = furnished
    if role != "visitor":
        log_in(server, role).wait_for_selector(".signed-in")
    assert len(urls[role]) > (100 if role == "lead" else 3)
    found = [f"{url} {fault}" for url in urls[role] for fault in faults_at(checked, server.address + url)]
    assert not found, "\n".join(found)


def test_a_participants_list_and_forms_are_accessible_and_fit_a_phone(furnished, checked):
    server, urls = furnished
    checked.goto(server.address + urls["participant"][0])
    forms = checked.locator(".offers > [name=slot], .offers section > [name=slot]:first-of-type")
    forms.first.wait_for()
    found, count = faults_in(checked), forms.count()
    for place in range(count):
        forms.nth(place).click()
        checked.wait_for_selector(".sheet.live")
        found += faults_in(checked)
        checked.locator(".away").evaluate_all("all => all.forEach(each => each.classList.remove('away'))")
        checked.set_viewport_size(PHONE)
        found += checked.evaluate("faults.onPhone()")  # Now with every screen of the form.
        checked.goto("about:blank")
        checked.goto(server.address + urls["participant"][0])
    assert count > 1
    assert not found, "\n".join(found)


SPOILED = {
    "axe color-contrast": '<details><summary>More</summary><p style="color: #ccc">Pale</p></details>',
    "axe image-alt": '<section data-tab="Later"><img src="/static/onfeet/logo.svg"></section>',
    "axe target-size": '<button style="all: unset; display: block; height: 9px">Go</button>' * 2,
    "scrolls sideways": '<section data-tab="Wide"><p style="width: 400px">Wide</p></section>',
    "has no label": "<input>",
    "is out of the keyboard's reach": '<button tabindex="-1">Go</button>',
    "shows no focus": '<a class="button" href="#" style="outline: none">Here</a>',
    "has inline script": "<script>1</script>",
    "is cut from the menu": "<style>#navigation a { height: 90px }</style>",
}


def test_the_checks_find_each_kind_of_fault(furnished, checked, log_in):
    page = log_in(furnished[0], "lead")
    assert faults_at(page, f"{furnished[0].address}/admin/status/") == []
    page.locator("main").evaluate("(main, html) => main.innerHTML = html", "".join(SPOILED.values()))
    page.get_by_role("button", name="Log out").evaluate("button => button.remove()")
    assert {fault.partition(":")[0] for fault in faults_in(page)} >= {*SPOILED, "has no Log out"}


def lab(colour, eye):
    parts = bytes.fromhex(colour[1:]) if colour.startswith("#") else re.findall(r"\d+", colour)
    rgb = np.array([int(part) for part in parts]) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    x, y, z = np.cbrt(RGB_TO_XYZ @ (EYES[eye] @ linear).clip(0.01, 1) / RGB_TO_XYZ.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def alike(colours):
    pairs = ((eye, a, b) for eye in EYES for a, b in combinations(colours, 2))
    return [
        (eye, a, b) for eye, a, b in pairs if np.linalg.norm(lab(a, eye) - lab(b, eye)) < PLAINLY_DIFFERENT
    ]


def test_colour_blind_people_can_tell_activities_and_verdicts_apart(furnished, log_in):
    assert [eye for eye, *_ in alike(["#b8703c", "#7f8f38"])] == ["deuteranopia"]
    assert alike(charts.COLOURS.values()) == alike([charts.WORKING, charts.FAILED]) == []

    page = log_in(furnished[0], "lead")
    page.goto(f"{furnished[0].address}/admin/dashboard/?study=1")
    looks = page.locator("a.mark").evaluate_all(
        "all => all.map(a => [getComputedStyle(a).backgroundColor, getComputedStyle(a, '::before').content])"
    )
    colours, symbols = map(set, zip(*looks, strict=True))
    assert (len(colours), len(symbols), alike(colours)) == (3, 3, [])


def test_the_dashboard_prints_on_two_sheets_with_no_participants_code(furnished, log_in):
    page = log_in(furnished[0], "lead")
    page.goto(f"{furnished[0].address}/admin/dashboard/?study=1")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) in (1, 2)
    page.emulate_media(media="print")
    assert page.locator("#enrolment").is_visible()
    assert page.locator("#grid").is_hidden()
