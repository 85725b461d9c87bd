from collections import defaultdict

import django.db.models.deletion
from django.db import migrations, models
from django.db.models import Min, Q


def find_old_downloads(apps, schema_editor):
    """Note what each earlier download held, as far as the stored rows tell. No event is changed."""
    table = {model._meta.model_name: model._base_manager for model in apps.get_models()}
    events, transfers = table["auditevent"].order_by("pk"), table["transfer"]
    site_of = dict(table["participant"].values_list("pk", "site"))

    def arrivals(found):
        """By site: each participant who is still here, with the id of the first of these events."""
        by_site = defaultdict(dict)
        firsts = found.filter(participant_id__in=table["participant"].values("pk")).order_by()
        for site, person, first in firsts.values_list("site", "participant_id").annotate(Min("pk")):
            by_site[site][person] = first
        return by_site

    added, with_days = arrivals(events), arrivals(events.filter(action="rebuild"))

    def by_then(known, site, event_id):
        return [(site, person, None, None) for person, first in known[site].items() if first < event_id]

    def of_recordings(found):
        return list(found.order_by().values_list("site", "participant", "date", "pk"))

    def of_export(export):
        sites = list(export.sites.values_list("pk", flat=True))
        held, people = [(site, None, None, None) for site in sites], export.people.all()
        if export.file:
            left = transfers.filter(participant__in=people).values_list("from_site", "participant")
            pairs = [*people.values_list("site", "pk"), *left]
            held += [(site, person, None, None) for site, person in pairs if site in sites]
        elif ordered := events.filter(model="export", object_id=export.pk).first():
            # It forgot its people when it expired. It held those whom its sites had when it was ordered.
            held += [each for site in sites for each in by_then(added, site, ordered.pk)]
        about = {"tables": export.tables, "deidentified": export.deidentified}
        about["at_most"] = not export.file or "participants" not in export.tables
        return held, about | {"first_date": export.date_from, "last_date": export.date_until}

    def content(event):
        """What it held, as (site, participant, date, recording), and the other fields of its parts."""
        if event.model == "site":  # Days or a comparison of gait, whose filters were not kept.
            return by_then(with_days, event.site_id, event.pk), {"at_most": True}
        if event.model == "session":
            return [(event.site_id, event.participant_id, None, None)] * (event.participant_id in site_of), {}
        row = table[event.model].filter(pk=event.object_id).first()
        if row and event.model == "export":
            return of_export(row)
        if row and event.model == "rawfile":
            inside = table["recording"].filter(Q(raw_file=row) | Q(outcomes__raw_file=row))
            return [(row.site_id, None, None, None), *of_recordings(inside)], {}
        if row and event.model in ("classifier", "training"):
            held = of_recordings(row.recordings.all())
            named = set(row.people.values_list("pk", flat=True)) - {each[1] for each in held}
            return held + [(site_of[person], person, None, None) for person in named], {}
        return [], {}

    subjects = table["downloadsubject"]
    for event in list(events.filter(action="download", erased=False)):
        held, about = content(event)
        for site in sorted({each[0] for each in held}):
            here = [each for each in held if each[0] == site]
            dates = [each[2] for each in here if each[2]]
            fields = {"first_date": min(dates, default=None), "last_date": max(dates, default=None)} | about
            people = len({each[1] for each in here} - {None})
            part = table["downloadpart"].create(event=event, site_id=site, people=people, **fields)
            pairs = {(None if recording else person, recording) for _, person, _, recording in here}
            subjects.bulk_create(
                subjects.model(part=part, participant_id=person, recording_id=recording)
                for person, recording in pairs - {(None, None)}
            )


class Migration(migrations.Migration):
    dependencies = [
        ("access", "0003_share_of_the_shift"),
        ("exports", "0001_initial"),
        ("recordings", "0003_what_classifiers_hold"),
        ("training", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="DownloadPart",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("tables", models.JSONField(default=list, help_text="Those of an export.")),
                ("deidentified", models.BooleanField(default=False, verbose_name="de-identified")),
                (
                    "people",
                    models.PositiveIntegerField(help_text="How many it held. An erasure does not lower it."),
                ),
                (
                    "at_most",
                    models.BooleanField(
                        default=False, help_text="It may have held only some of these people."
                    ),
                ),
                ("first_date", models.DateField(null=True)),
                ("last_date", models.DateField(null=True)),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="parts",
                        to="access.auditevent",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="access.site",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="DownloadSubject",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("participant_id", models.BigIntegerField(db_index=True, null=True)),
                ("recording_id", models.BigIntegerField(db_index=True, null=True)),
                (
                    "part",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="subjects",
                        to="access.downloadpart",
                    ),
                ),
            ],
            options={
                "verbose_name": "place in a download",
                "verbose_name_plural": "places in downloads",
            },
        ),
        migrations.RunPython(find_old_downloads, migrations.RunPython.noop),
    ]
