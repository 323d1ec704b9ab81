from django.urls import path

from labcal.web.studies import kept, proposed

urlpatterns = [
    path("methods/<int:pk>/mdl/", proposed.study, {"kind": "mdl"}, name="method-studies"),
    path("methods/<int:pk>/control-limits/", proposed.study, {"kind": "limits"}, name="method-control-limits"),
    path("methods/<int:pk>/uncertainty/", proposed.study, {"kind": "uncertainty"}, name="method-uncertainty"),
    path("studies/<int:pk>/", kept.study, name="study"),
    path("studies/<int:pk>/approve/", kept.approve, name="study-approve"),
    path("studies/<int:pk>/withdraw/", kept.withdraw, name="study-withdraw"),
    path("studies/<int:pk>/take/", kept.take, name="study-take"),
]
