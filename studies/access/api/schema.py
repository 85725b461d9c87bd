"""Adds to the API's schema the warnings that `ScopedViewSet.dispatch` adds to its answers."""

from typing import Any

_ANSWERS_THAT_WARN = ("Assignment", "Consent", "Membership", "Participant")
_DELETIONS_THAT_WARN = ("assignments", "sites")
_MEANING = "What this change contradicts, in sentences. It is absent if there is nothing."


def add_warnings(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    """A hook of drf-spectacular, which would list a serializer's read-only field as always present."""
    field = {"type": "array", "items": {"type": "string"}, "readOnly": True, "description": _MEANING}
    for name in _ANSWERS_THAT_WARN:
        result["components"]["schemas"][name]["properties"]["warnings"] = field
    header = {"schema": {"type": "string"}, "description": f"{_MEANING} It is a list in JSON."}
    for route in _DELETIONS_THAT_WARN:
        deleted = result["paths"][f"/api/v1/{route}/{{id}}/"]["delete"]["responses"]["204"]
        deleted["headers"] = {"OnFeet-Warnings": header}
    return result
