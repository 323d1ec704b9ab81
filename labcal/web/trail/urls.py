from django.urls import path

from labcal.web.trail import files, oversight, register, views

urlpatterns = [
    path("trail/", views.trail, name="trail"),
    path("trail/export/", views.export, name="trail-export"),
    path("trail/verify/", oversight.verification, name="trail-verify"),
    path("trail/review/", oversight.review, name="trail-review"),
    path("history/<str:subject>/", views.history, name="history"),
    path("exceptions/", register.exceptions, name="exceptions"),
    path("exceptions/export/", register.export, name="exceptions-export"),
    path("attachments/<int:id>/", files.attachment, name="attachment"),
    path("raw-files/<int:id>/", files.raw_file, name="raw-file"),
]
