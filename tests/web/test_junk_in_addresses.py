"""Whatever an address holds, the answer is a page or "no such page", and never a fault."""

from django.urls import reverse

JUNK = ("\0", "²", "9" * 25, "-1", "'\"<%")
FILTERS = """page q compound sample runs only sort finding id outcome view table status verdict method instrument first
    kind batches save from to expiry"""
LISTS = "home batches calibrations samples trends methods lots jobs search"
OF_A_BATCH = "batch batch-calibration compound model-advice batch-qc batch-checks batch-results batch-csv math"


def test_junk_in_a_query_or_an_id_is_never_a_server_error(client, admin, evaluated_batch):
    client.force_login(admin)
    version = evaluated_batch.method_version
    records = [(name, evaluated_batch.pk) for name in OF_A_BATCH.split()]
    records += [("method-compare", version.method_id), ("method-version", version.pk)]
    pages = [*map(reverse, LISTS.split()), *(reverse(name, args=[pk]) for name, pk in records)]

    assert {client.get(page, dict.fromkeys(FILTERS.split(), junk)).status_code for page in pages for junk in JUNK} == {
        200,
        404,
    }
    math = reverse("math", args=[evaluated_batch.pk])
    named = [{key: junk} for key in ("evaluation", "check", "curve", "run") for junk in JUNK]
    assert {client.get(math, query).status_code for query in named} == {404}
    assert {client.get(reverse(name, args=[10**30])).status_code for name, _ in records} == {404}
