"""The table of a model's list."""

from typing import Any

from django import template
from django.contrib.admin.templatetags.admin_list import result_list

register = template.Library()


@register.inclusion_tag("admin/results_table.html", takes_context=True)
def results_table(context: template.Context, changelist: Any) -> dict[str, Any]:
    """Draw Django's cells, with a tick box before each row if the list has batch actions.

    The box is no column of the list, because old addresses sort by a column's number.
    """
    drawn: Any = result_list(changelist)
    return {
        "headers": drawn["result_headers"],
        "rows": zip(changelist.result_list, drawn["results"], strict=True),
        "has_ticks": bool(context.get("batch_buttons")),
    }
