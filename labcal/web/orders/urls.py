from django.urls import path

from labcal.web.orders import editing, finals, layouts, report, views

urlpatterns = [
    path("orders/", views.orders, name="orders"),
    path("orders/new/", editing.new, name="order-new"),
    path("orders/<int:pk>/", views.order, name="order"),
    path("orders/<int:pk>/edit/", editing.edit, name="order-edit"),
    path("orders/<int:pk>/dates/", views.give_dates, name="order-dates"),
    path("orders/<int:pk>/results/<int:analysis>/", finals.results, name="order-results"),
    path("orders/<int:pk>/report/", report.report, name="order-report"),
    path("orders/<int:pk>/deliverables/", views.issue_deliverable, name="order-deliver"),
    path("orders/<int:pk>/package/", views.package, name="order-package"),
    path("deliverables/<int:pk>/", views.deliverable, name="deliverable"),
    path("layouts/", layouts.listing, name="layouts"),
    path("layouts/new/", layouts.edit, name="layout-new"),
    path("layouts/<int:pk>/", layouts.edit, name="layout"),
]
