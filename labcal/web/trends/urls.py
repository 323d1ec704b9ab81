from django.urls import path

from labcal.web.trends import charts, studies

urlpatterns = [
    path("trends/", charts.control_charts, name="trends"),
    path("methods/<int:pk>/mdl/", studies.mdl_study, name="method-studies"),
    path("methods/<int:pk>/control-limits/", studies.control_limits, name="method-control-limits"),
]
