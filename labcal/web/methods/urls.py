from django.urls import path

from labcal.web.methods import editor, steps, views

urlpatterns = [
    path("methods/", views.methods, name="methods"),
    path("methods/new/", steps.new, name="method-new"),
    path("methods/<int:id>/", views.method, name="method"),
    path("methods/<int:id>/compare/", views.compare, name="method-compare"),
    path("methods/<int:id>/edit/", editor.settings, name="method-edit"),
    path("methods/<int:id>/edit/compounds/", editor.compounds, name="method-edit-compounds"),
    path("methods/<int:id>/edit/compounds/one/", editor.compound, name="method-edit-compound"),
    path("methods/<int:id>/edit/limits/", editor.limits, name="method-edit-limits"),
    path("methods/<int:id>/edit/run-rules/", editor.run_rules, name="method-edit-run-rules"),
    path("methods/<int:id>/edit/file/", editor.file, name="method-edit-file"),
    path("methods/versions/<int:id>/", views.version, name="method-version"),
    path("methods/versions/<int:id>/file/", views.download, name="method-file"),
    path("methods/versions/<int:id>/evidence/", steps.attach_evidence, name="method-evidence"),
    path("methods/versions/<int:id>/confirm/", steps.confirm, name="method-confirm"),
    path("methods/versions/<int:id>/approve/", steps.approve, name="method-approve"),
    path("methods/versions/<int:id>/discard/", steps.discard, name="method-discard"),
    path("methods/versions/<int:id>/retire/", steps.retire, name="method-retire"),
    path("methods/versions/<int:id>/go-back/", steps.go_back, name="method-go-back"),
]
