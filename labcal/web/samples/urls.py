from django.urls import path

from labcal.web.samples import lists, preparation

urlpatterns = [
    path("samples/", lists.samples, name="samples"),
    path("preparation-batches/<int:id>/", lists.prep_batch, name="prep-batch"),
    path("batches/<int:id>/samples/", preparation.batch_samples, name="batch-samples"),
]
