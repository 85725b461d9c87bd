"""What import-linter cannot see: templates keep to the order of the apps, and every app has one shape."""

import re
import tomllib
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]
STUDIES = CHECKOUT / "studies"

SHAPE = {
    *("models", "services", "views", "urls", "forms", "api", "admin", "tasks", "receivers"),
    *("__init__", "apps", "migrations", "templatetags", "management"),
}
FOUNDATIONS = {  # What the other apps are built on, which only `access` has.
    *("accounts", "audit", "scoping", "api_base", "batches", "navigation"),
    *("admin_base", "admin_config", "admin_filters", "admin_site"),
}


def apps_in_order():
    """From the first app, which imports no other, to the last."""
    contracts = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    [layers] = [each["layers"] for each in contracts if each.get("containers") == ["studies"]]
    return [name for name in reversed(layers) if name != "compat"]  # That is a table of names, and no app.


APPS = apps_in_order()


def templates(app):
    """An app's template files, by the names under which Django finds them."""
    folder = app / "templates"
    return {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}


def arguments(tag, path):
    """What follows the tag's name, for each use of it in a template."""
    return re.findall(rf"{{%\s*(?:{tag})\s+(.*?)\s*%}}", path.read_text())


def libraries_loaded(path):
    return [name for names in arguments("load", path) for name in names.split(" from ")[-1].split()]


def names_given(tag, path):
    """The quoted first argument of each use of the tag."""
    return [each.split()[0][1:-1] for each in arguments(tag, path) if each[0] in "\"'"]


def leaks(root, apps):
    """Each use, by a template, of a tag library or a template of a later app."""
    for place, app in enumerate(apps):
        later = [root / each for each in apps[place + 1 :]]
        libraries = {path.stem for each in later for path in each.glob("templatetags/*.py")}
        others = {name for each in later for name in templates(each)}
        for name, path in templates(root / app).items():
            yield from (f"{name} loads {each}" for each in libraries_loaded(path) if each in libraries)
            yield from (
                f"{name} uses {each}" for each in names_given("include|extends", path) if each in others
            )


def modules(app):
    """The names of an app's top-level modules and packages."""
    return {path.relative_to(app).parts[0].removesuffix(".py") for path in app.rglob("*.py")}


def test_the_contract_orders_every_app():
    assert APPS[0] == "access"
    assert set(APPS) == {path.parent.name for path in STUDIES.glob("*/apps.py")}


def test_no_template_uses_a_later_app():
    assert list(leaks(STUDIES, APPS)) == [], "Offer a {% slot %}, and fill it from the later app."


@pytest.mark.parametrize(
    ("source", "leak"),
    [
        ("{% load static tags %}", "loads tags"),
        ("{% load one two from tags %}", "loads tags"),
        ('{% include "second/part.html" with a=1 %}', "uses second/part.html"),
        ("{%extends 'second/part.html'%}", "uses second/part.html"),
    ],
)
def test_a_leak_is_noticed_and_the_other_direction_is_allowed(tmp_path, source, leak):
    files = {
        "first/templates/first/page.html": source,
        "second/templates/second/part.html": "",
        "second/templatetags/tags.py": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    assert list(leaks(tmp_path, ["first", "second"])) == [f"first/page.html {leak}"]
    assert list(leaks(tmp_path, ["second", "first"])) == []


def test_slots_and_their_fillers_match():
    """A misspelt name on either side would show nothing, and raise no error."""
    offered, filled = set(), set()
    for app in APPS:
        fillers = {path.stem for path in STUDIES.glob(f"{app}/templates/{app}/slots/*.html")}
        assert fillers <= offered, f"{app} fills a slot that no earlier app offers."
        filled |= fillers
        for path in templates(STUDIES / app).values():
            offered.update(names_given("slot", path))
    assert filled == offered


@pytest.mark.parametrize("app", APPS)
def test_every_app_has_the_same_shape(app):
    allowed = SHAPE | FOUNDATIONS if app == "access" else SHAPE
    assert (STUDIES / app / "urls.py").exists()
    assert modules(STUDIES / app) - allowed == set()


def test_signals_are_received_only_in_receivers():
    receiving = [
        path for path in STUDIES.rglob("*.py") if re.search(r"^\s*@receiver\b", path.read_text(), re.M)
    ]
    assert {path.relative_to(STUDIES).parts[1].removesuffix(".py") for path in receiving} == {"receivers"}
