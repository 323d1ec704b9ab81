import csv
import io
import re

import pytest
from lxml import html

from tests.support.batches import aromatics, days_work, injection, standards
from tests.support.pages import links_of, text_of


def rows_of(response):
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def test_a_point_is_changed_in_the_batch_that_holds_the_curve(visit, analyst, import_rows):
    calibration = import_rows(standards())
    daily = import_rows(days_work(), name="daily.csv")
    links = links_of(visit(analyst, "compound", daily.pk, name="Toluene"))
    assert f"/batches/{calibration.pk}/change/exclude/?compound=Toluene&run=CAL-L2" in links
    assert not [link for link in links if link.startswith(f"/batches/{daily.pk}/change/")]


def test_points_cannot_be_clicked_by_an_auditor_or_once_approved(visit, analyst, auditor, evaluated_batch, release):
    def changes(user):
        return [link for link in links_of(visit(user, "compound", evaluated_batch.pk)) if "/change/" in link]

    assert changes(analyst)
    assert not changes(auditor)
    release(evaluated_batch)
    assert not changes(analyst)


def test_failing_curves_come_first(visit, auditor, import_rows):
    rows = [row.replace("Toluene,20000", "Toluene,40000") for row in standards()]
    batch = import_rows(rows)
    for view in ("", "curves"):
        text = text_of(visit(auditor, "batch-calibration", batch.pk, view=view))
        assert text.index("✕ Toluene") < text.index("Benzene")


def test_model_advice_names_the_simplest_fit_that_passes(visit, analyst, evaluated_batch):
    page = visit(analyst, "model-advice", evaluated_batch.pk, name="Benzene")
    assert "The fit in use is the simplest that passes" in text_of(page)
    first = next(link for link in links_of(page) if "fit=0" in link)
    assert "(1 + 1 + 1 + 1 + 1) / 5" in text_of(visit(analyst, first))


def test_every_result_and_statistic_links_to_its_math(visit, auditor, evaluated_batch):
    pages = [visit(auditor, name, evaluated_batch.pk) for name in ("batch-results", "batch-calibration", "batch-qc")]
    links = {link for page in pages for link in links_of(page) if "/math/" in link}
    assert len(links) == 6 + 2 + 2 + 2  # results of three runs, curves, RSDs, and the CCV's differences
    texts = {link: text_of(visit(auditor, link)) for link in links}
    benzene = next(text for link, text in texts.items() if "run=S1&compound=Benzene" in link)
    assert all(number in benzene for number in ("export.csv", "16000", "100000", "8.00"))


def test_results_are_filtered_and_sorted(visit, auditor, evaluated_batch):
    def order(**query):
        return [
            (row["run"], row["compound"]) for row in rows_of(visit(auditor, "batch-csv", evaluated_batch.pk, **query))
        ]

    assert order(sample="well 2", only="detected") == [("S2", "Benzene")]
    assert order(compound="benz", order="highest") == [("S1", "Benzene"), ("CCV", "Benzene"), ("S2", "Benzene")]
    assert order(runs="qc", sort="nonsense") == [("CCV", "Benzene"), ("CCV", "Toluene")]


def test_the_csv_says_that_it_is_not_approved_and_keeps_names_as_text(visit, auditor, import_rows):
    batch = import_rows(standards(), injection("S1", "sample", "2026-03-02T10:00", 30, 0, sample="=1+1"))
    response = visit(auditor, "batch-csv", batch.pk)
    benzene, toluene = rows_of(response)
    assert "not-approved" in response["Content-Disposition"]
    assert [benzene[key] for key in ("sample", "result", "qualifiers", "standing")] == [
        "'=1+1",
        "30.0",
        "E",
        "not approved",
    ]
    assert (toluene["result"], toluene["qualifiers"], toluene["unrounded"]) == ("< 1.00", "U", "")


def test_names_are_never_read_as_markup(visit, analyst, import_rows):
    name = "<b>R&D</b>"
    batch = import_rows(standards(), injection(name, "sample", "2026-03-02T10:00", 3, sample=name))
    for page in ("batch", "batch-results", "batch-sequence", "compound"):
        response = visit(analyst, page, batch.pk)
        assert name in text_of(response)
        assert name not in response.content.decode()


def test_passed_checks_are_listed_with_their_limits(visit, auditor, evaluated_batch):
    text = text_of(visit(auditor, "batch-checks", evaluated_batch.pk, id="ccv.difference", outcome="pass"))
    assert text.count("± 20 % ✓ Passes") == 2


def test_what_is_not_in_the_batch_has_no_page(visit, auditor, evaluated_batch):
    asked = [("compound", {"name": "Neon"}), ("batch-results", {"run": "S9"}), ("math", {"check": 999}), ("math", {})]
    asked += [
        ("math", {kind: which, "compound": "Benzene"}) for kind in ("fit", "ratio", "track") for which in ("S1", 99)
    ]
    assert [visit(auditor, page, evaluated_batch.pk, **query).status_code for page, query in asked] == [404] * 10


def test_a_results_math_leads_on_to_that_of_its_curve(visit, auditor, evaluated_batch):
    page = visit(auditor, "math", evaluated_batch.pk, run="S1", compound="Toluene")
    (link,) = [link for link in links_of(page) if "curve=" in link]
    assert "(0.5 + 0.5 + 0.5 + 0.5 + 0.5) / 5" in text_of(visit(auditor, link))


def test_each_figure_of_a_curve_names_a_step_of_its_working(visit, auditor, import_rows):
    batch = import_rows(standards(top_benzene=1.05))
    page = visit(auditor, "compound", batch.pk, name="Benzene").content.decode()
    labels = [step.label for step in visit(auditor, "math", batch.pk, curve="Benzene").context["steps"]]
    named = set(re.findall('data-math="([^"]+)"', page))
    assert {"Mean RF", "r²", "CAL-L2: error", "Gain"} <= named
    assert [name for name in named if not any(label.startswith(name) for label in labels)] == []


def test_a_question_leads_to_every_run_that_it_is_about(visit, auditor, import_rows):
    early = (injection(f"E{number}", "sample", f"2026-03-02T07:{number}0", 2 + number) for number in range(6))
    batch = import_rows(*early, standards(), days_work())
    (link,) = [link for link in links_of(visit(auditor, "batch", batch.pk)) if "runs=all" in link]
    columns = visit(auditor, link).context["results"].columns
    assert [column.title for column in columns[1:]] == [f"E{number}" for number in range(6)]


def test_without_limits_the_qc_tab_still_shows_its_figures_and_says_that_they_are_unchecked(
    visit, auditor, approved_method, import_rows
):
    approved_method(aromatics(limits={}))
    qc = [
        *injection("MB", "blank", "2026-03-02T12:00", 0.4),
        *injection("LCS", "lcs", "2026-03-02T12:10", 9, nominal=10),
        *injection("LCSD", "lcsd", "2026-03-02T12:20", 11, nominal=10),
    ]
    batch = import_rows(standards(), days_work(ccv=6), qc)
    page = visit(auditor, "batch-qc", batch.pk)
    assert "Benzene 40 90 110 20" in text_of(page).replace(".0", ""), text_of(page)[300:1500]
    assert "was not checked" in page.text
    assert any("run=LCS&compound=Benzene" in link for link in links_of(page))
    assert "20 no limit" in text_of(visit(auditor, "batch-qc", batch.pk, table="CCV")).replace(".0", "")


@pytest.mark.parametrize(("scheme", "given"), [("plain", ["B", "J"]), ("graded", ["J", "J"])])
def test_each_qualifier_leads_to_the_checks_that_gave_it(visit, auditor, approved_method, import_rows, scheme, given):
    limits = {"ccv_failed_share_max": 100, "min_levels": 5}
    approved_method(aromatics(criteria="sw846-8260d", limits=limits, reporting={"scheme": scheme}))
    batch = import_rows(standards(), days_work(ccv=3), injection("MB", "blank", "2026-03-02T12:00", 2, 0))
    math = next(link for link in links_of(visit(auditor, "batch", batch.pk)) if "run=S1&compound=Benzene" in link)
    rows = html.fromstring(visit(auditor, math).text).xpath("//div[@class='behind']//tbody/tr")
    assert {row[3].text: row[0].text for row in rows} == dict(zip(("MB", "CCV"), given, strict=True))
    assert all("check=" in row.xpath(".//a[@data-math]/@href")[0] for row in rows)
