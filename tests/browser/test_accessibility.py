"""axe on every kind of page. Django's client finds and renders them, and the browser is handed each one."""

import re
from datetime import date

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.core.files.uploadedfile import SimpleUploadedFile
from django.template.loader import render_to_string
from django.urls import reverse

from labcal import paths
from labcal.accounts import links
from labcal.calibrations.changes import change_batch
from labcal.calibrations.edits import Exclude
from labcal.methods.lab import edit_lab
from labcal.methods.lots import add_lot
from labcal.methods.models import MethodVersion
from labcal.methods.versions import save_draft
from labcal.orders.ordering import OrderEntry, SampleEntry, open_order
from labcal.review import proposals
from labcal.review.workflow import submit
from tests.support._crawl import client_of, crawl
from tests.support.audit import PASSWORD
from tests.support.batches import (
    UNKNOWN_LAYOUT,
    aromatics,
    control_samples,
    days_work,
    injection,
    keep_control_limits,
    peak_table,
    standards,
)

pytestmark = pytest.mark.browser

# axe takes long over each element, so it gets one of each build of row or option, and each build of the top bar once.
# Only the violations leave the page: axe's whole answer takes longer to hand over than to work out.
INSPECT = """async () => {
    document.querySelectorAll("main details").forEach((folded) => (folded.open = true));
    const wide = document.documentElement.scrollWidth > innerWidth;
    const spills = (cell) => cell.scrollWidth > cell.clientWidth + 1 && getComputedStyle(cell).overflowX === "visible";
    const spilt = [...document.querySelectorAll("td")].filter(spills).map((cell) => `overflows: ${cell.innerText}`);
    const build = (element) => element.outerHTML.replace(/(?<!class|type)="[^"]+"/g, "=").replace(/>[^<]+/g, ">.");
    for (const parent of document.querySelectorAll("tbody, select, fieldset > div")) {
        const builds = new Set();
        for (const child of [...parent.children]) builds.has(build(child)) ? child.remove() : builds.add(build(child));
    }
    const bar = document.querySelector(".top");
    if (bar && sessionStorage.getItem(build(bar))) bar.remove();
    else if (bar) sessionStorage.setItem(build(bar), "seen");
    const options = { runOnly: ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"], resultTypes: ["violations"] };
    const { violations } = await axe.run({ ...options, preload: false });
    const found = violations.map(({ help, nodes }) => `${help}: ${nodes[0].html.slice(0, 200)}`);
    return [...found, ...spilt, ...(wide ? ["wider than the screen"] : [])];
}"""
# No link leads to these, and they need nothing to be rendered.
STANDALONE = (
    "400.html",
    "403.html",
    "403_csrf.html",
    "404.html",
    "500.html",
    "accounts/refused.html",
    "accounts/sso.html",
    "accounts/unsent.html",
)


@pytest.fixture
def busy_lab(analyst, reviewer, admin, approved_method, method_version, import_rows, release, run_jobs):
    """An approved batch, a faulty one under review, a changed one with a proposal, and a method draft."""
    limits = {"rsd_max": 15, "refit_max": 30, "ccv_max": 20, "clock_hours": 12, "is_area": [50, 200], "blank_max": 50}
    approved_method(aromatics(limits=limits))
    approved = import_rows(standards(), days_work(), control_samples())
    release(approved)
    keep_control_limits(analyst, method_version.method)
    blank = injection("MB", "blank", "2026-03-03T10:10", 2)
    faulty = import_rows(days_work("2026-03-03", ccv=9, found=40), blank, name="faulty.csv")
    submit(analyst, faulty)
    changed = import_rows(standards("2026-03-04", top_benzene=1.5), days_work("2026-03-04"), name="changed.csv")
    change_batch(analyst, changed, Exclude("Benzene", "CAL-L5"), "Saturated")
    proposals.propose(reviewer, changed, Exclude("Toluene", "CAL-L1"), "Noisy")
    run_jobs()
    save_draft(admin, method_version.method, aromatics(limits=limits | {"rsd_max": 10}), "Tighter")
    open_order(
        analyst,
        OrderEntry(
            "Invented client",
            [SampleEntry("Well 1", methods=[method_version.method])],
            left_out=f"{faulty.number} {changed.number}",
        ),
    )
    add_lot(analyst, "Mix 1", date(2020, 1, 1))
    edit_lab(admin, "Set-up", name="Test Laboratory", address="", time_zone="Europe/Berlin", paper="A4")
    return approved, faulty, changed


def linked_pages(analyst, reviewer, admin, batches):
    approved, faulty, changed = (reverse("batch", args=[batch.pk]) for batch in batches)
    draft, walked = MethodVersion.objects.get(status="draft"), set()
    before, after = (evaluation.pk for evaluation in batches[2].evaluations.all())
    yield client_of(analyst).get(f"{changed}compare/?before={before}&after={after}")
    yield client_of(analyst).get(f"{changed}peaks/one/?run=S1&compound=Benzene")
    yield from crawl(None, ["/"], walked)
    yield from crawl(admin, ["/", "/search/?q=e", reverse("user", args=[analyst.pk])], walked)
    yield from crawl(analyst, [changed, approved, f"{changed}calibration/compound/", f"{changed}history/"], walked)
    under_review = [faulty, f"{faulty}qc/", f"{faulty}results/", f"{faulty}integrations/"]
    yield from crawl(reviewer, ["/", *under_review, reverse("method-approve", args=[draft.pk])], walked)


def pages_behind_forms(analyst, reviewer, admin, instrument, batch, run_jobs):
    def upload(user, route, data):
        chosen = {"method": batch.method_version.method_id, "instrument": instrument.pk}
        file = SimpleUploadedFile("export.csv", data)
        return client_of(user).post(reverse(route), chosen | {"exports": file}, follow=True)

    export = peak_table(standards("2026-03-09"))
    yield upload(analyst, "upload", export)
    yield upload(analyst, "upload", UNKNOWN_LAYOUT)
    yield upload(analyst, "upload", b'run,compound,area\nA,Benzene,"1,234"\n')
    yield upload(analyst, "upload", b"run,compound,area\nA,Benzene,much\n")
    yield upload(admin, "method-from-export", export)

    client = client_of(admin)
    yield client.post(reverse("user-reset", args=[analyst.pk]), {"reason": "Forgotten"})
    token = links.reset(admin, analyst, "Forgotten").rstrip("/").rpartition("/")[2]
    yield client_of(None).get(reverse("welcome", args=[token]))
    links.accept(token, PASSWORD + " more")
    yield client_of(reviewer).get(reverse("user-vouch", args=[analyst.pk]))

    report = SimpleUploadedFile("report.pdf", batch.reports.first().file.read())
    waiting = [
        client.get(reverse("batch-workbook", args=[batch.pk]), follow=True),
        client.post(reverse("verify"), {"file": report}, follow=True),
        client.post(reverse("trail-verify"), follow=True),
    ]
    yield from waiting
    run_jobs()
    yield from (client.get(response.request["PATH_INFO"]) for response in waiting)


def whole_pages():
    """The templates that extend another, and that none extends."""
    texts = {
        path.relative_to(paths.TEMPLATES).as_posix(): path.read_text("utf-8")
        for path in paths.TEMPLATES.rglob("*.html")
    }
    parents = {text.split('"')[1] for text in texts.values() if text.startswith("{% extends")}
    return {name for name, text in texts.items() if text.startswith("{% extends")} - parents


@pytest.fixture
def pages(live_server, analyst, reviewer, admin, instrument, busy_lab, run_jobs):
    """The HTML of each page that shows a template which none before it did, and of the batch page in each state."""
    pages = {name: render_to_string(name) for name in STANDALONE}
    seen = set(STANDALONE)
    for source in (
        linked_pages(analyst, reviewer, admin, busy_lab),
        pages_behind_forms(analyst, reviewer, admin, instrument, busy_lab[0], run_jobs),
    ):
        for response in source:
            templates = {template.name for template in response.templates if template.name}
            if templates - seen or response.resolver_match.url_name == "batch":
                pages[f"{len(pages)} {response.request['PATH_INFO']}"] = response.text
            seen |= templates
    assert whole_pages() - seen == set(), "no link or form above leads to these pages"
    return pages


def test_every_kind_of_page_meets_wcag_and_fits_a_laptop(pages, window):
    page, violations = window(), []
    # Each page is written into the same window, so that axe is loaded and the styles are fetched only once.
    page.add_init_script(Axe().axe_script)
    page.goto("/")
    for name, html in pages.items():
        page.set_content(re.sub('hx-trigger="every[^"]*"', "", html))
        violations += [f"{name}: {violation}" for violation in page.evaluate(INSPECT)]
    assert violations == []

    page.set_content('<html lang="en"><title>Faulty</title><input><table><tr><td>Chloroethane</table>')
    page.locator("table").evaluate("table => Object.assign(table.style, { tableLayout: 'fixed', width: '20px' })")
    found = " ".join(page.evaluate(INSPECT))
    assert "must have labels" in found and "overflows: Chloroethane" in found, "a fault would not be noticed"
