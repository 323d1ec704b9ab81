from django.urls import path

from labcal.web.changes import change, history, method_impact

urlpatterns = [
    path("batches/<int:id>/change/<slug:kind>/", change.change, name="batch-change"),
    path("batches/<int:id>/history/", history.history, name="batch-history"),
    path("batches/<int:id>/compare/", history.compare, name="batch-compare"),
    path("method-versions/<int:id>/impact/", method_impact.method_impact, name="method-impact"),
]
