"""Every URL, opened and posted to by every role, against a table written out by hand from the roles' descriptions."""

import copy
import re

import pytest
from django.db import transaction
from django.test import Client
from django.urls import get_resolver, reverse
from django.utils import timezone

from labcal.accounts import links
from labcal.audit.attachments import attach
from labcal.audit.models import Event
from labcal.audit.trail import acting, head
from labcal.jobs.models import Job
from labcal.methods.models import Maintenance, StandardLot
from labcal.orders.ordering import OrderEntry, SampleEntry, open_order
from labcal.reports.models import Report

ANALYST, REVIEWER, ADMIN, AUDITOR, STRANGER = ({role} for role in ("analyst", "reviewer", "admin", "auditor", "nobody"))
STAFF = ANALYST | REVIEWER | ADMIN
USERS = STAFF | AUDITOR

# Who may open the page, who may post to it, and the names of the URLs.
TABLE = [
    (USERS | STRANGER, USERS | STRANGER, "login logout welcome sso-accept sso-login sso-return"),
    (USERS, USERS, "account password authenticator sso-switch sso-confirm tokens token-revoke unsent"),
    (USERS, USERS, "home search batches calibrations samples prep-batch trends jobs job-progress"),
    (USERS, USERS, "batch batch-calibration compound model-advice batch-sequence batch-qc batch-checks batch-results"),
    (USERS, USERS, "batch-csv math batch-history batch-compare"),
    (USERS, USERS, "methods method method-compare method-version method-file"),
    (USERS, USERS, "instruments instrument lots lot lab-logo"),
    (USERS, USERS, "reports report batch-draft batch-workbook batch-package method-report period-package download"),
    (USERS, USERS, "verify verified certificate certificate-file"),
    (USERS, USERS, "trail trail-export trail-report trail-verify history attachment"),
    (USERS, USERS, "exceptions exceptions-export roles raw-file"),
    (USERS, ANALYST, "batch-samples method-impact batch-peaks"),
    (USERS, USERS, "batch-peak"),
    (USERS, USERS, "method-studies method-control-limits method-uncertainty study"),
    (USERS, USERS, "orders order order-package deliverable layouts"),
    (USERS, ANALYST, "order-results"),
    (USERS, STAFF, "order-report"),
    (STAFF, STAFF, "order-new order-edit"),
    (ANALYST, ANALYST, "order-dates"),
    (ANALYST | REVIEWER, ANALYST | REVIEWER, "order-deliver"),
    (ADMIN, ADMIN, "layout layout-new"),
    (STAFF, STAFF, "study-withdraw"),
    (REVIEWER | ADMIN, REVIEWER | ADMIN, "study-approve"),
    (ADMIN, ADMIN, "study-take"),
    (USERS, STAFF, "selftest"),
    (ANALYST, ANALYST, "upload import-preview batch-submit batch-withdraw batch-proposal"),
    (REVIEWER, REVIEWER, "batch-return batch-approve batch-decide batch-dismiss batch-qualifiers batch-next"),
    (ANALYST | REVIEWER, ANALYST | REVIEWER, "batch-amend batch-deviation batch-recalculate batch-change"),
    (ANALYST | REVIEWER, ANALYST | REVIEWER, "batch-abandon batch-attach batch-integrations"),
    (STAFF, STAFF, "batch-comment job-retry"),
    (STAFF, ANALYST | ADMIN, "job-cancel"),  # the job is the analyst's
    (ANALYST | ADMIN, ANALYST | ADMIN, "import-columns instrument-forget maintenance-new lot-new lot-certificate"),
    (REVIEWER | ADMIN, REVIEWER | ADMIN, "method-approve user-vouch trail-review standard-texts"),
    (ADMIN, ADMIN, "method-new method-edit method-edit-compounds method-edit-compound method-edit-limits"),
    (ADMIN, ADMIN, "method-edit-run-rules method-edit-file method-evidence method-confirm"),
    (ADMIN, ADMIN, "method-discard method-retire method-go-back method-from-export method-from-export-draft"),
    (ADMIN, ADMIN, "lab instrument-new instrument-edit instrument-watch maintenance-edit lot-edit"),
    (ADMIN, ADMIN, "certificate-rotate certificate-upload"),
    (ADMIN, ADMIN, "users user user-invite user-reset user-unlock user-deactivate user-reactivate"),
]
MAY = {name: {"get": opens, "post": posts} for opens, posts, names in TABLE for name in names.split()}
# All that an auditor may leave behind: events, and the file of a report that they asked for.
AN_AUDITOR_S_OWN = {"", "audit.storedfile"}


def pages(patterns=None):
    """The API takes tokens and no sessions, and tests/api holds it against its own table."""
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        if not hasattr(pattern, "url_patterns"):
            yield pattern
        elif not str(pattern.pattern).startswith("api/"):
            yield from pages(pattern.url_patterns)


def test_every_url_is_in_the_table_and_says_who_may_open_it():
    assert {page.name for page in pages()} ^ set(MAY) == set()
    assert [page.name for page in pages() if not hasattr(page.callback, "rights")] == []


@pytest.fixture
def address(approved_batch, run_jobs, admin, instrument, method_version):
    """Gives the address of a page, for records that exist. The first fitting beginning of a route names its record."""
    run_jobs()
    with acting(admin):
        lot = StandardLot.objects.create(name="Invented lot")
        work = Maintenance.objects.create(instrument=instrument, at=timezone.now(), description="Trimmed", user=admin)
    invited, link = links.invite(admin, username="new", full_name="Invented Newcomer", email="", roles=["analyst"])
    order = open_order(admin, OrderEntry("Invented client", [SampleEntry("Well 1", methods=[method_version.method])]))
    records = {
        "orders/": order,
        "batches/": approved_batch,
        "method-versions/": method_version,
        "methods/versions/": method_version,
        "reports/method/": method_version,
        "methods/": method_version.method,
        "instruments/maintenance/": work,
        "instruments/": instrument,
        "lots/": lot,
        "users/": invited,
        "reports/": Report.objects.first(),
        "attachments/": attach(admin, "lab", "evidence.txt", b"Invented"),
        "raw-files/": approved_batch.imports.get().files.get().file,
        "jobs/": Job.objects.filter(user=approved_batch.analyst).first(),
    }

    def of(page):
        route = str(page.pattern)
        pk = next((record.pk for start, record in records.items() if route.startswith(start)), 999_999)
        token = link.split("/")[2] if route.startswith("welcome/") else "0" * 32
        special = {"token": token, "kind": "exclude", "subject": approved_batch.subject}
        special["analysis"] = order.analyses.get().pk
        return reverse(page.name, kwargs={name: special.get(name, pk) for name in page.pattern.regex.groupindex})

    return of


def is_turned_away(response):
    return response.status_code == 403 or re.match(r"/login/\?next=", response.get("Location", "")) is not None


def test_every_role_gets_in_exactly_where_the_table_says(address, analyst, reviewer, admin, auditor):
    client, cookies, wrong, start = Client(raise_request_exception=False), {}, [], head().number
    for user in (None, analyst, reviewer, admin, auditor):
        client.cookies.clear()
        if user:
            client.force_login(user)
        cookies[user.username if user else "nobody"] = copy.deepcopy(client.cookies)

    for page in pages():
        for role, verb in ((role, verb) for role in cookies for verb in ("get", "post")):
            if verb == "post" and role in STAFF and MAY[page.name][verb] == USERS:
                continue  # the auditor, who has the fewest rights, stands for them and saves a third of the time
            client.cookies = copy.deepcopy(cookies[role])
            with transaction.atomic():
                response = getattr(client, verb)(address(page))
                events = list(Event.objects.filter(number__gt=start).values_list("action", "table"))
                transaction.set_rollback(True)
            allowed = role in MAY[page.name][verb]
            if response.status_code >= 500 or (response.status_code != 405 and is_turned_away(response) == allowed):
                wrong.append(f"{role} {verb} {page.name}: {response.status_code}")
            if response.status_code == 403 and events != [("refused", "")]:
                wrong.append(f"{role} {verb} {page.name}: the refusal left {events} in the trail")
            if role in ("auditor", "nobody") and {table for _, table in events} - AN_AUDITOR_S_OWN:
                wrong.append(f"{role} {verb} {page.name} wrote {events}")
    assert wrong == []


def test_no_page_takes_a_post_from_another_site():
    assert [page.name for page in pages() if getattr(page.callback, "csrf_exempt", False)] == []
