from django.urls import include, path

urlpatterns = [
    path("api/v1/", include("labcal.api.urls")),
    path("", include("labcal.web.urls")),
]
