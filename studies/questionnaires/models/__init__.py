"""Instruments and their versions, responses, missed forms, alerts and participants' links."""

from studies.questionnaires.models._alerts import Alert, AlertRule
from studies.questionnaires.models._provenance import Provenance
from studies.questionnaires.models.instruments import Instrument, Version
from studies.questionnaires.models.links import Link
from studies.questionnaires.models.missed import Missed
from studies.questionnaires.models.responses import Response

__all__ = ["Alert", "AlertRule", "Instrument", "Link", "Missed", "Provenance", "Response", "Version"]
