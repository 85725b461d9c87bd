from django.urls import path
from rest_framework.routers import SimpleRouter

from studies.access.navigation import Link, Section
from studies.recordings.api.days import Days, Sessions
from studies.recordings.api.profiles import DeviceProfiles
from studies.recordings.api.recordings import Recordings
from studies.recordings.api.tus import TusUpload, TusUploads
from studies.recordings.api.uploads import RawFiles, Uploads
from studies.recordings.views import profiles, site_moves, uploads

pages = [
    path("upload/", uploads.upload, name="upload"),
    path("recordings/upload/results/", uploads.results, name="results"),
    path("recordings/upload/<int:pk>/discard/", uploads.discard, name="discard"),
    path("recordings/recording/<int:pk>/answer/", uploads.answer, name="answer"),
    path("recordings/recording/<int:pk>/result/", uploads.result, name="result"),
    path("recordings/recording/<int:pk>/move/", site_moves.move, name="move_site"),
    path("recordings/shiftreport/<int:pk>/choose/", uploads.choose_shift, name="choose_shift"),
    path("recordings/rawfile/<int:pk>/download/", uploads.download, name="download"),
    path("recordings/profile/", profiles.overview, name="device_profiles"),
    path("recordings/profile/add/<int:pk>/", profiles.add, name="add_device_profile"),
    path("recordings/profile/<int:pk>/", profiles.show, name="device_profile"),
]

menu = [
    Link(Section.ADD_DATA, 10, "Upload cards", "upload", "change"),
    Link(Section.ADD_DATA, 30, "Inbox", "recordings_inboxitem_changelist", count=uploads.count_inbox),
    Link(Section.ADD_DATA, 40, "Past uploads", "recordings_upload_changelist"),
    Link(Section.ADD_DATA, 50, "Recordings", "recordings_recording_changelist", keywords="files"),
    Link(Section.KITS, 40, "Device profiles", "device_profiles", "manage"),
]

router = SimpleRouter()
router.register("device-profiles", DeviceProfiles)
router.register("uploads", Uploads)
router.register("raw-files", RawFiles)
router.register("recordings", Recordings)
router.register("sessions", Sessions)
router.register("days", Days)

urlpatterns = [
    path("api/v1/tus/", TusUploads.as_view(), name="tus"),
    path("api/v1/tus/<int:pk>/", TusUpload.as_view(), name="tus-upload"),
]
