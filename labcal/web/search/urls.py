from django.urls import path

from labcal.web.search import views

urlpatterns = [path("search/", views.search, name="search")]
