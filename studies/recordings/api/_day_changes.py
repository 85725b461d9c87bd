"""What a program may change in a day."""

from typing import Any

from rest_framework import serializers

from studies.access.api_base import ScopedId
from studies.cohort.models import Visit


class DayChangeSerializer(serializers.Serializer):
    visit = serializers.CharField(allow_null=True, help_text="Its visit's name, or null for none.")
    visit_id = ScopedId(queryset=Visit.objects.all(), allow_null=True, help_text="Or that visit's id.")
    visit_chosen = serializers.BooleanField(help_text="False lets its visit follow by itself again.")
    day_off = serializers.BooleanField()
    reason = serializers.CharField(max_length=1000, allow_blank=True, help_text="For the history.")

    def to_internal_value(self, data: Any) -> Any:
        """Take a number in `visit` for an id, as it is everywhere else in the API."""
        if isinstance(data, dict) and type(data.get("visit")) is int and "visit_id" not in data:
            data = {"visit_id" if name == "visit" else name: value for name, value in data.items()}
        return super().to_internal_value(data)

    def validate_visit(self, name: str | None) -> Visit | None:
        visit = Visit.objects.filter(study=self.context["day"].site.study_id, name__iexact=name).first()
        if name and visit is None:
            raise serializers.ValidationError("The study has no visit of that name.")
        return visit

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        if "visit_id" in given:
            by_id = given.pop("visit_id")
            if given.setdefault("visit", by_id) != by_id:
                raise serializers.ValidationError("`visit` and `visit_id` differ. Give only one of them.")
        if "visit" in given and not given.get("visit_chosen", True):
            raise serializers.ValidationError("Give a visit, or `visit_chosen` as false, but not both.")
        if given.keys() <= {"reason"}:
            raise serializers.ValidationError("Give `day_off`, `visit`, `visit_id` or `visit_chosen`.")
        return given
