from django.urls import path

from labcal.web.trends import charts

urlpatterns = [path("trends/", charts.control_charts, name="trends")]
