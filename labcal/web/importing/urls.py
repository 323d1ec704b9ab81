from django.urls import path

from labcal.web.importing import drafting, mapping, preview, uploading

urlpatterns = [
    path("import/", uploading.upload, name="upload"),
    path("import/preview/", preview.preview, name="import-preview"),
    path("import/columns/", mapping.columns, name="import-columns"),
    path("methods/from-export/", uploading.upload_for_method, name="method-from-export"),
    path("methods/from-export/draft/", drafting.review_draft, name="method-from-export-draft"),
]
