"""Reading a page as a person would."""

import html
import re

import pytest


def text_of(response):
    body = re.sub(r"<(script|svg)\b.*?</\1>", " ", response.content.decode(), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def links_of(response):
    return [html.unescape(link) for link in re.findall(r'<a [^>]*?href="([^"]+)"', response.content.decode())]


def field_of(response, name):
    return html.unescape(re.search(rf'name="{name}" value="([^"]*)"', response.content.decode())[1])


@pytest.fixture
def visit(client):
    """`visit(user, "batch", 12, page=2)` gets a page as that user; with `post=` it sends a form and follows on."""
    from django.urls import reverse

    def go(user, route, /, *args, post=None, **query):
        client.force_login(user)
        url = route if route.startswith("/") else reverse(route, args=args)
        return client.get(url, query or None) if post is None else client.post(url, post, follow=True)

    return go
