"""The routes of the protocol, participants' steps and devices."""

from django.urls import path
from rest_framework.routers import SimpleRouter

from studies.access.navigation import Link, Section
from studies.cohort.api._own_fields import ConsentOptions, FieldChoices, FieldValues, ParticipantFields
from studies.cohort.api.devices import Assignments, Devices
from studies.cohort.api.missed_visits import MissedVisits
from studies.cohort.api.participants import Consents, Participants, Screenings, Transfers
from studies.cohort.api.protocol import Groups, Protocols, Targets
from studies.cohort.views import _batches, _own_fields, devices, lifecycle, protocol

pages = [
    path("protocols/", protocol.choose, name="cohort_protocols"),
    path("protocols/<int:pk>/", protocol.edit, name="cohort_protocol"),
    path("protocols/<int:pk>/add-field/", _own_fields.add_field, name="add_participant_field"),
    path("protocols/fields/<int:pk>/", _own_fields.change_field, name="participant_field"),
    path("protocols/<int:pk>/add-consent-option/", _own_fields.add_option, name="add_consent_option"),
    path("protocols/consent-options/<int:pk>/", _own_fields.change_option, name="consent_option"),
    path("cohort/participant/field-values/<int:pk>/", _own_fields.correct_value, name="correct_field_value"),
    path("cohort/device/add-several/", devices.add_several, name="add_devices"),
    path("cohort/device/change-state/", _batches.ChangeState.view, name="change_devices"),
    path("cohort/device/lend/", _batches.Lend.view, name="lend_devices"),
    path("cohort/device/give-back/", _batches.GiveBack.view, name="give_back_devices"),
    path("cohort/assignment/take-back/", _batches.TakeBack.view, name="take_back_kits"),
    path("cohort/assignment/cards/", _batches.kit_cards, name="kit_cards"),
    path("cohort/participant/<int:pk>/screen/", lifecycle.screen, name="screen"),
    path("cohort/participant/<int:pk>/waive/", lifecycle.waive, name="waive"),
    path("cohort/participant/<int:pk>/consent/", lifecycle.consent, name="consent"),
    path("cohort/participant/<int:pk>/enrol/", lifecycle.enrol, name="enrol"),
    path("cohort/participant/<int:pk>/complete/", lifecycle.complete, name="complete"),
    path("cohort/participant/<int:pk>/withdraw/", lifecycle.withdraw, name="withdraw"),
    path("cohort/participant/<int:pk>/transfer/", lifecycle.transfer, name="transfer"),
    path("cohort/participant/<int:pk>/ask-erasure/", lifecycle.ask_erasure, name="ask_erasure"),
    path("cohort/participant/<int:pk>/undo/", lifecycle.undo, name="undo"),
    path("cohort/participant/<int:pk>/hand-out/", devices.hand_out, name="hand_out"),
    path("cohort/assignment/<int:pk>/swap/", devices.swap, name="swap"),
]

menu = [
    Link(
        Section.PARTICIPANTS,
        10,
        "Participants",
        "cohort_participant_changelist",
        keywords="enrol people phone links print",
        also_at=("participants/",),
    ),
    Link(Section.KITS, 20, "Hand-outs", "cohort_assignment_changelist", keywords="assignments"),
    Link(Section.KITS, 30, "Devices", "cohort_device_changelist", keywords="loggers insoles lend borrow"),
    Link(
        Section.STUDY, 20, "Protocol", "cohort_protocols", "design", keywords="visits criteria groups consent"
    ),
]

router = SimpleRouter()
router.register("protocols", Protocols, "protocol")
router.register("groups", Groups)
router.register("targets", Targets)
router.register("participants", Participants)
router.register("participant-fields", ParticipantFields)
router.register("field-choices", FieldChoices)
router.register("field-values", FieldValues)
router.register("consent-options", ConsentOptions)
router.register("screenings", Screenings)
router.register("consents", Consents)
router.register("transfers", Transfers)
router.register("missed-visits", MissedVisits)
router.register("devices", Devices)
router.register("assignments", Assignments)
