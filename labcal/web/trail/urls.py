from django.urls import path

from labcal.web.trail import oversight, views

urlpatterns = [
    path("trail/", views.trail, name="trail"),
    path("trail/export/", views.export, name="trail-export"),
    path("trail/verify/", oversight.verification, name="trail-verify"),
    path("trail/review/", oversight.review, name="trail-review"),
    path("history/<str:subject>/", views.history, name="history"),
    path("attachments/<int:id>/", views.attachment, name="attachment"),
]
