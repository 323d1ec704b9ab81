from django.urls import path

from labcal.web.batches import actions, checks, curves, integrations, lists, qualifiers, results, review, working

urlpatterns = [
    path("batches/", lists.batches, name="batches"),
    path("calibrations/", lists.calibrations, name="calibrations"),
    path("batches/<int:id>/", review.review, name="batch"),
    path("batches/<int:id>/calibration/", curves.at_a_glance, name="batch-calibration"),
    path("batches/<int:id>/calibration/compound/", curves.compound, name="compound"),
    path("batches/<int:id>/calibration/advice/", curves.advice, name="model-advice"),
    path("batches/<int:id>/sequence/", checks.runs, name="batch-sequence"),
    path("batches/<int:id>/qc/", checks.qc, name="batch-qc"),
    path("batches/<int:id>/checks/", checks.checks, name="batch-checks"),
    path("batches/<int:id>/results/", results.table, name="batch-results"),
    path("batches/<int:id>/results/csv/", results.download, name="batch-csv"),
    path("batches/<int:id>/qualifiers/", qualifiers.qualifiers, name="batch-qualifiers"),
    path("batches/<int:id>/integrations/", integrations.integrations, name="batch-integrations"),
    path("batches/<int:id>/next/", review.next_batch, name="batch-next"),
    path("batches/<int:id>/math/", working.math, name="math"),
    path("batches/<int:id>/submit/", actions.submit, name="batch-submit"),
    path("batches/<int:id>/return/", actions.return_, name="batch-return"),
    path("batches/<int:id>/approve/", actions.approve, name="batch-approve"),
    path("batches/<int:id>/amend/", actions.amend, name="batch-amend"),
    path("batches/<int:id>/abandon/", actions.abandon, name="batch-abandon"),
    path("batches/<int:id>/attach/", actions.attach, name="batch-attach"),
    path("batches/<int:id>/withdraw/", actions.withdraw, name="batch-withdraw"),
    path("batches/<int:id>/comment/", actions.comment, name="batch-comment"),
    path("batches/<int:id>/decide/", actions.decide, name="batch-decide"),
    path("batches/<int:id>/deviation/", actions.deviation, name="batch-deviation"),
    path("batches/<int:id>/proposal/", actions.proposal, name="batch-proposal"),
    path("batches/<int:id>/recalculate/", actions.recalculate, name="batch-recalculate"),
    path("batches/<int:id>/dismiss/", actions.dismiss, name="batch-dismiss"),
]
