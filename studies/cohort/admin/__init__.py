from studies.access.admin_site import Link, site
from studies.cohort.admin import devices, lists, path, protocol

__all__ = ["lists"]

site.add_link(Link(50, "Participants", "cohort_participant_changelist", "Cohort"))
site.add_link(Link(51, "Assignments", "cohort_assignment_changelist", "Cohort"))
site.add_link(Link(52, "Devices", "cohort_device_changelist", "Cohort"))
site.add_link(Link(53, "Protocol", "cohort_protocols", "Cohort", "manage"))

site.add_page("protocols/", protocol.choose, "cohort_protocols")
site.add_page("protocols/<int:pk>/", protocol.edit, "cohort_protocol")
site.add_page("cohort/device/add-several/", devices.add_several, "add_devices")
for view in (
    path.screen,
    path.waive,
    path.consent,
    path.enrol,
    path.complete,
    path.withdraw,
    path.transfer,
    path.ask_erasure,
    path.undo,
    devices.hand_out,
):
    name = view.__name__
    site.add_page(f"cohort/participant/<int:pk>/{name.replace('_', '-')}/", view, name)
site.add_page("cohort/assignment/<int:pk>/swap/", devices.swap, "swap")
site.add_page("cohort/assignment/<int:pk>/take-back/", devices.take_back, "take_back")
