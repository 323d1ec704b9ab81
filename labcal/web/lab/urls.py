from django.urls import path

from labcal.web.lab import instruments, lots, pages, standard_texts

urlpatterns = [
    path("lab/", pages.lab, name="lab"),
    path("lab/logo/", pages.logo, name="lab-logo"),
    path("standard-texts/", standard_texts.listing, name="standard-texts"),
    path("instruments/", instruments.listing, name="instruments"),
    path("instruments/new/", instruments.add, name="instrument-new"),
    path("instruments/<int:id>/", instruments.instrument, name="instrument"),
    path("instruments/<int:id>/edit/", instruments.edit, name="instrument-edit"),
    path("instruments/<int:id>/watch/", instruments.watch, name="instrument-watch"),
    path("instruments/<int:id>/forget/", instruments.forget_options, name="instrument-forget"),
    path("instruments/<int:id>/maintenance/", instruments.add_maintenance, name="maintenance-new"),
    path("instruments/maintenance/<int:id>/", instruments.correct_maintenance, name="maintenance-edit"),
    path("lots/", lots.listing, name="lots"),
    path("lots/new/", lots.add, name="lot-new"),
    path("lots/<int:id>/", lots.lot, name="lot"),
    path("lots/<int:id>/edit/", lots.edit, name="lot-edit"),
    path("lots/<int:id>/certificate/", lots.add_certificate, name="lot-certificate"),
]
