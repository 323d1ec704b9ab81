"""Walks the site by its links, to find each kind of page without a list that someone must keep."""

from collections import deque
from urllib.parse import parse_qsl, urljoin, urlsplit

from django.test import Client
from django.urls import resolve

from tests.support.pages import links_of

# These start work or send a file.
NOT_PAGES = {
    "batch-draft",
    "batch-workbook",
    "batch-package",
    "order-package",
    "method-report",
    "batch-csv",
    "trail-export",
}
NOT_PAGES |= {"exceptions-export", "raw-file"}
# A value of these picks another layout, where a value of any other only picks another record.
LAYOUTS = {"view", "kind"}


def kind_of(address):
    parts = urlsplit(address)
    match = resolve(parts.path)
    values = [*parse_qsl(parts.query), *match.kwargs.items()]
    return match.url_name, frozenset((key, value if key in LAYOUTS else "") for key, value in values)


def client_of(user):
    client = Client()
    if user:
        client.force_login(user)
    return client


def crawl(user, starts, walked):
    """Yields the pages at `starts`, and one for each kind of link from there on that is not yet in `walked`."""
    client = client_of(user)
    waiting = deque(starts)
    walked.update(map(kind_of, starts))
    while waiting:
        address = waiting.popleft()
        response = client.get(address, follow=True)
        assert response.status_code == 200, f"{address} gives {user} a {response.status_code}"
        if not response["Content-Type"].startswith("text/html"):
            continue
        yield response
        for link in links_of(response):
            link = urljoin(address, link).partition("#")[0]
            if link.startswith("/") and not link.startswith("/api/"):
                kind = kind_of(link)
                if kind not in walked and kind[0] not in NOT_PAGES:
                    walked.add(kind)
                    waiting.append(link)
