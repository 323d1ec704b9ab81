from django.urls import path, re_path

from labcal.web.reports import certificate, downloads, register, selftest, verify

urlpatterns = [
    path("reports/", register.reports, name="reports"),
    path("reports/<int:id>/", register.report, name="report"),
    path("reports/package/", register.period_package, name="period-package"),
    path("reports/trail/", register.trail_report, name="trail-report"),
    path("batches/<int:id>/draft/", downloads.batch_draft, name="batch-draft"),
    path("batches/<int:id>/workbook/", downloads.batch_workbook, name="batch-workbook"),
    path("batches/<int:id>/package/", downloads.batch_package, name="batch-package"),
    path("reports/method/<int:id>/", downloads.method_report, name="method-report"),
    re_path(r"^downloads/(?P<token>[0-9a-f]{32})/$", downloads.download, name="download"),
    path("verify/", verify.verify, name="verify"),
    re_path(r"^verify/(?P<token>[0-9a-f]{32})/$", verify.verified, name="verified"),
    path("selftest/", selftest.selftest, name="selftest"),
    path("certificate/", certificate.certificate, name="certificate"),
    path("certificate/lab.pem", certificate.certificate_file, name="certificate-file"),
    path("certificate/rotate/", certificate.rotate, name="certificate-rotate"),
    path("certificate/upload/", certificate.upload, name="certificate-upload"),
]
