from django.urls import path

from labcal.web.home import views

urlpatterns = [path("", views.home, name="home")]
