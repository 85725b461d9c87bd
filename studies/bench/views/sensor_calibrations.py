"""The pages of an insole's sensor calibrations. The fit is shown before anything is stored."""

from typing import Any, NamedTuple

import numpy as np
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from analysis.errors import InputError
from analysis.sensors import force_calibration
from analysis.sensors.calibration_curves import SHAPES, Curve, Shape
from analysis.sensors.force_calibration import Calibration, Point
from studies.access.admin_site import REFUSALS, StaffRequest, page, show_refusal_in, showing_refusal
from studies.access.services.records import require
from studies.bench import services
from studies.bench.forms import WeightsForm
from studies.bench.models import SensorCalibration
from studies.cohort.models import Device, today
from studies.cohort.views import step

WIDTH, HEIGHT = 260, 160  # Of a chart, between its axes.


class Chart(NamedTuple):
    title: str
    curves: list[tuple[Curve, str]]  # Each with its points as SVG.
    points: list[tuple[int, int]]
    readings: tuple[str, str]  # At the ends of the axes.
    most_n: str


def add(request: StaffRequest, pk: int) -> HttpResponse:
    """Take a table of weights and preview each curve's fit. Choosing a curve then saves it."""
    insole = step.find(request, Device, pk)
    if insole.kind != Device.Kind.INSOLE:
        return redirect("admin:device", pk)
    form = WeightsForm(
        step.posted(request), request.FILES or None, initial={"date": today(insole.site)}, label_suffix=""
    )
    context: dict[str, Any] = {"form": form, "insole": insole}
    try:
        if form.is_valid():
            date, shape = form.cleaned_data["date"], form.cleaned_data["shape"]
            points = services.points_of(insole, date, form.points)
            if shape:
                made = services.calibrate(request.user, insole, date, points, shape)
                return step.done(request, "Saved.", reverse("admin:sensor_calibration", args=[made.pk]))
            context |= _preview(points)
    except REFUSALS as refusal:
        show_refusal_in(form, refusal)
    return page(request, "bench/weigh.html", f"Sensor calibration of {insole}", **context)


def _preview(points: list[Point]) -> dict[str, Any]:
    fits: dict[Shape, Calibration] = {}
    refusals: dict[Shape, str] = {}
    for shape in SHAPES:
        try:
            fits[shape] = Calibration.fit(points, shape)
        except InputError as error:
            refusals[shape] = str(error)
    if not fits:
        raise ValidationError(refusals["line"])
    advised = Calibration.fit(points).shape
    return {"fits": fits, "refusals": refusals, "advised": advised, "charts": _charts(*fits.values())}


def show(request: StaffRequest, pk: int) -> HttpResponse:
    """Show a calibration. A POST withdraws it."""
    row = get_object_or_404(SensorCalibration.objects.restrict(request.user), pk=pk)
    if request.method == "POST":
        require(request.user, "change", row)
        with showing_refusal(request):
            services.withdraw(request.user, row)
            return step.done(request, "Withdrawn. No recording uses it now.", request.path)
    may_edit = SensorCalibration.objects.restrict(request.user, "change").contains(row)
    context = {"row": row, "charts": _charts(row.fitted), "may_edit": may_edit}
    return page(request, "bench/weighed.html", f"Sensor calibration of {row.insole}", **context)


def _charts(*fits: Calibration) -> list[Chart]:
    return [
        _chart(force_calibration.describe_sensor(which), [fit.curves[which] for fit in fits])
        for which in fits[0].curves
    ]


def _chart(title: str, curves: list[Curve]) -> Chart:
    first = curves[0]
    points = list(first.points)
    if first.unloaded is not None:
        points.append((first.unloaded, 0.0))
    least = min(0.0, min(points)[0])
    readings = np.union1d(np.linspace(least, first.highest, 60), [reading for reading, _ in points])
    forces_n = [curve.newtons(readings, least) for curve in curves]
    most_n = max(force_n for _, force_n in points)
    top_n = max(most_n, np.max(forces_n))

    def at(reading: float, force_n: float) -> tuple[float, float]:
        return WIDTH * (reading - least) / (first.highest - least), HEIGHT * (1 - force_n / top_n)

    lines = [" ".join(f"{x:.1f},{y:.1f}" for x, y in map(at, readings, each)) for each in forces_n]
    return Chart(
        title,
        list(zip(curves, lines, strict=True)),
        [(round(x), round(y)) for x, y in (at(*point) for point in points)],
        (f"{least:g}", f"{first.highest:g}"),
        f"{top_n:.{0 if top_n >= 10 else 2}f}",
    )
