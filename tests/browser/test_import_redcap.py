import csv

from playwright.sync_api import expect

from tests.browser.actions import go
from tests.browser.conftest import Site, Study, serving

VISITS = {"Enrollment": 0, "Visit 1": 30, "Closing": 90}  # The last is not named as its event is.
STORED = """
from studies.questionnaires.models import Response
for each in Response.objects.order_by("participant__code", "date"):
    print(each.participant.code, each.date, each.visit.name, each.version.instrument.key, each.values)
"""


def write_export(file, creatinine):
    """Two people at three events. Somebody has renamed the column `vld1` in a spreadsheet."""
    header = ["study_id", "redcap_event_name", "date", "weight2", "baseline_data_complete"]
    rows = [[*header, "Lab result A", "vld2", "visit_lab_data_complete"]]
    for code, weight in (("100", 80), ("220", 66)):
        rows += [
            [code, "enrollment_arm_1", "2025-03-03", weight, 2, "", "", ""],
            [code, "visit_1_arm_1", "2025-04-02", "", "", 25, creatinine if code == "100" else 0.9, 2],
            [code, "final_visit_arm_1", "2025-06-01", "", "", 28, 1.2, 2],
        ]
    with file.open("w", newline="") as opened:
        csv.writer(opened).writerows(rows)


def choose(page, kind, file):
    go(page, "Add data", "Import a spreadsheet")
    page.get_by_role("link", name=f"Import {kind}").click()
    page.get_by_label("Your spreadsheet").set_input_files(file)
    page.get_by_role("button", name="Preview").click()


def test_a_longitudinal_project_comes_in_and_then_again_with_one_change(
    shared_data, new_home, log_in, tmp_path
):
    with serving(new_home()) as server:
        study, export = Study(server), tmp_path / "export.csv"
        Site(study, "North")
        for name, day in VISITS.items():
            study.api("visits/", "POST", study=study.id, name=name, day=day, early_days=0, late_days=7)
        page = log_in(server, "lead")
        page.goto(f"{server.address}/admin/instruments/import/{study.id}/")
        page.locator("[type=file]").set_input_files(shared_data / "redcap" / "longitudinal-dictionary.csv")
        page.get_by_role("button", name="Preview").click()
        page.get_by_role("button", name="Import the ticked forms").click()

        write_export(export, creatinine=1.1)
        choose(page, "participants", export)
        page.get_by_role("button", name="Import 2 records").click()
        expect(page.get_by_text("The import is done")).to_be_visible()

        choose(page, "responses", export)
        page.get_by_role("group", name="final_visit_arm_1").get_by_label("Closing").check()
        page.get_by_label("Lab result A").select_option("visit_lab_data.vld1")
        page.get_by_role("button", name="Use these columns").click()
        expect(page.get_by_role("list", name="Records")).to_have_text("6 New")
        expect(page.locator("#records").get_by_role("rowheader").last).to_contain_text("Closing")
        page.get_by_role("button", name="Import 6 records").click()
        expect(page.get_by_text("The import is done")).to_be_visible()

        write_export(export, creatinine=1.4)
        choose(page, "responses", export)
        expect(page.locator("#columns").get_by_role("listitem").first).to_contain_text("As last time")
        expect(page.get_by_role("group", name="final_visit_arm_1").get_by_label("Closing")).to_be_checked()
        expect(page.locator("#differences").get_by_role("cell")).to_have_text(["1.1", "1.4"])
        page.get_by_label("Take row 3").check()
        page.get_by_label("Reason for the corrections").fill("The laboratory corrected it.")
        page.get_by_role("button", name="Preview the corrections").click()
        expect(page.get_by_role("button", name="Import 1 record")).to_be_visible()
        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.get_by_role("button", name="Import 1 record").click()
        expect(page.get_by_text("The import is done")).to_be_visible()
        expect(page.get_by_role("list", name="Records")).to_have_text("1 Corrected 5 Already there")

        assert server.run("shell", "-v0", "-c", STORED).splitlines() == [
            "100 2025-03-03 Enrollment baseline_data {'weight2': 80}",
            "100 2025-04-02 Visit 1 visit_lab_data {'vld1': 25, 'vld2': 1.4}",
            "100 2025-06-01 Closing visit_lab_data {'vld1': 28, 'vld2': 1.2}",
            "220 2025-03-03 Enrollment baseline_data {'weight2': 66}",
            "220 2025-04-02 Visit 1 visit_lab_data {'vld1': 25, 'vld2': 0.9}",
            "220 2025-06-01 Closing visit_lab_data {'vld1': 28, 'vld2': 1.2}",
        ]
        assert "The laboratory corrected it." in [each["reason"] for each in study.api("audit/")["results"]]
