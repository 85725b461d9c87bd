"""Requests to `POST imports/`, as a script written for 0.2.0 would send them, and what comes of each.

`import_answers.json` holds the answers of 0.2.0. To record them again, run this file with that release's
checkout and its `platform` folder as the whole PYTHONPATH, and an empty ONFEET_HOME.
"""

import json
import os
from pathlib import Path

ANSWERS = Path(__file__).with_name("import_answers.json")
NORTH = {"answers": {"site": "North"}}
DIARY = "participant,date,shift_start,shift_end,sit,stand,worst_pain,relief\n"
SHIFTS = DIARY + "7,2025-03-14,07:30,19:30,1:30,7.5 h,3,Rest\nN02,14 Mar 2025,7:00 PM,07:00,45 min,,NA,\n"
FADI = "code,date," + ",".join(f"fadi_{n}" for n in range(1, 27)) + "\n7,2025-03-14" + ",4" * 22 + ",1,2,1,1"
OSPAQ = "code,date,work_hours,work_days,sit_percent,stand_percent,walk_percent,heavy_percent\n"
REDCAP = (
    "record_id,redcap_event_name,redcap_data_access_group,date,worst_pain,diary_complete\n"
    "7,week_1_arm_1,north,2025-04-01,2,2\n7,week_2_arm_1,north,2025-04-08,4,0\nN02,week_1_arm_1,north,,,0"
)
HANDED_OUT = "participant,number,from_date,until_date,left_logger\n7,6,2025-03-02,2025-03-20,42\n"

# Each is a name, the kind, the table and the other fields. They are sent in this order, to one study.
REQUESTS = [
    ("no site", "participants", "code\n007\nN02", {}),
    ("dry run", "participants", "code\n007\nN02", NORTH | {"dry_run": True}),
    ("sealed", "participants", "code\n007\nN02", NORTH | {"seal": "previous"}),
    ("again", "participants", 'code\n="007"\nn02\nN03\nN03', NORTH),
    ("wrong seal", "participants", "code\nN04", NORTH | {"seal": "0" * 64}),
    ("unclear dates", "participants", "Wards\n\nCode;Site;Consent date\nS01;South;03/04/2025", {}),
    (
        "dates answered",
        "participants",
        "Wards\n\nCode;Site;Consent date\nS01;South;03/04/2025",
        {"answers": {"date_order": "dmy"}},
    ),
    ("other columns", "participants", "id,site,Sex,shoe\nS02,south,F,8", {}),
    ("misspelt", "participants", "code,site,consent_dat\nS03,South,2025-03-01", {}),
    (
        "misspelt, confirmed",
        "participants",
        "code,site,consent_dat\nS03,South,2025-03-01",
        {"confirmed": True},
    ),
    ("from REDCap", "participants", "study_no,redcap_data_access_group\n31,north\n31,north\n32,south", {}),
    ("devices", "devices", "serial\tkind\tsize\tfoot\n0042\tlogger\t\t\nI1\tInsole\tW8\tleft", NORTH),
    ("devices again", "devices", "serial,kind\n42,logger\n43,logger", NORTH),
    ("a bad device", "devices", "serial,kind\n44,logger\n45,hat", NORTH),
    ("hand-out", "assignments", HANDED_OUT, {}),
    ("hand-out again", "assignments", HANDED_OUT, {}),
    ("shared number", "assignments", "code,number,from\nN02,6,2025-03-10", {}),
    ("shared number, confirmed", "assignments", "code,number,from\nN02,6,2025-03-10", {"confirmed": True}),
    ("diaries, dry run", "responses", SHIFTS, {"dry_run": True}),
    ("diaries", "responses", SHIFTS, {"seal": "previous"}),
    ("diaries again", "responses", SHIFTS + "N03,2025-03-15,,,,,,\nN03,2025-03-16,,,,,0,\n", {}),
    ("two shifts", "responses", DIARY + "7,2025-03-20,06:00,10:00,,,1,\n7,2025-03-20,16:00,22:00,,,2,", {}),
    ("nobody's", "responses", DIARY + "99,2025-03-21,,,,,1,", {}),
    ("no unit", "responses", "code;date;sit\n7;2025-03-22;1,5", {}),
    ("unit answered", "responses", "code;date;sit\n7;2025-03-22;1,5", {"answers": {"unit.sit": "h"}}),
    ("one date", "responses", "code,worst_pain\nN03,5", {"answers": {"date.diary": "2025-03-23"}}),
    (
        "a date column",
        "responses",
        "code,seen,worst_pain\nN03,24 Mar 2025,5",
        {"answers": {"date.diary": "B"}},
    ),
    ("FADI", "responses", FADI, {"answers": {"pain_coding": "1_is_no_pain"}}),
    ("OSPAQ", "responses", OSPAQ + "7,2025-03-14,37.5,3,20%,50,30,0", {}),
    ("heavy", "responses", "code,date,Weight (lb),height_cm\n7,2025-03-14,420,170", {}),
    (
        "heavy, confirmed",
        "responses",
        "code,date,Weight (lb),height_cm\n7,2025-03-14,420,170",
        {"confirmed": True},
    ),
    ("events", "responses", REDCAP, {}),
    ("events again", "responses", REDCAP, {}),
    ("a code in free text", "responses", DIARY + "N02,2025-05-01,,,,,1,UNK\nN02,2025-05-02,,,,,1,-999", {}),
    ("500 rows", "devices", "serial,kind\n" + "42,logger\n" * 500, NORTH | {"dry_run": True}),
]
STORED = {
    "cohort.Participant": "code site__name status consent_date enrolment_date",
    "cohort.Device": "serial kind site__name size foot",
    "cohort.Assignment": "participant__code number from_date until_date left_logger__serial",
    "questionnaires.Response": "participant__code version__instrument__key date values scores source",
    "recordings.ShiftReport": "participant__code date form values",
}


def send_all():
    """Returns each request's status and report by its name, and under "stored" the rows at the end."""
    from django.apps import apps
    from django.core.files.uploadedfile import SimpleUploadedFile
    from rest_framework.test import APIClient

    from studies.access.models import User

    lead, client = User.objects.create_superuser("script"), APIClient(SERVER_NAME="localhost")
    client.force_authenticate(lead)
    study = client.post("/api/v1/studies/", {"name": "Scripted"}, "json").json()["id"]
    for name in ("North", "South"):
        client.post(
            "/api/v1/sites/", {"study": study, "name": name, "time_zone": "America/Vancouver"}, "json"
        )
    found, seal = {}, ""
    for name, kind, table, fields in REQUESTS:
        sent = fields | {"study": study, "kind": kind, "answers": json.dumps(fields.get("answers", {}))}
        sent |= {"seal": seal} if fields.get("seal") == "previous" else {}
        sent["file"] = SimpleUploadedFile("table.csv", table.encode())
        answer = client.post("/api/v1/imports/", sent, "multipart")
        report = answer.json()
        seal, report["seal"] = report["seal"], bool(report["seal"])  # Its value means nothing to a script.
        found[name] = report | {"status": answer.status_code, "count": len(report["records"])}
        del report["records"][5:]
    found["stored"] = {
        label: list(apps.get_model(label).objects.order_by("pk").values(*fields.split()))
        for label, fields in STORED.items()
    }
    return json.loads(json.dumps(found, default=str))


if __name__ == "__main__":
    import django
    from django.core.management import call_command

    os.environ["DJANGO_SETTINGS_MODULE"] = "onfeet.settings"
    django.setup()
    call_command("migrate", verbosity=0)
    lines = (
        f"{json.dumps(name)}: {json.dumps(each, ensure_ascii=False)}" for name, each in send_all().items()
    )
    ANSWERS.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
