from django.apps import apps
from django.contrib import admin
from django.contrib.admin import apps as admin_apps


class OnFeetAdminConfig(admin_apps.AdminConfig):
    default_site = "studies.access.admin_site.OnFeetSite"

    def ready(self) -> None:
        super().ready()
        admin.site.unregister(apps.get_model("auth.Group"))  # Memberships take the place of groups.
