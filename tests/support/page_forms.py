"""Fills in a page's form and sends it as a browser would, hidden and untouched fields included."""

from urllib.parse import urljoin

from lxml import html


class Page:
    def __init__(self, client, url, response=None):
        self.client = client
        self.response = response or client.get(url, follow=True)
        self.url = self.response.redirect_chain[-1][0] if self.response.redirect_chain else url
        self.tree = html.fromstring(self.response.content.decode())
        for field in self.tree.xpath("//input[not(@value)][not(@type='checkbox')]"):
            field.set("value", "")  # a browser sends an empty field, and lxml would leave it out
        self.text = " ".join(self.tree.find(".//main").text_content().split())

    def values(self, name):
        return [value for form in self.tree.forms for key, value in form.form_values() if key == name]

    def send(self, changes=(), **more):
        """Sends the form that has the first of these fields. A list replaces the values of a repeated field."""
        changes = dict(changes) | more
        form = next(form for form in self.tree.forms if form.xpath(".//*[@name=$name]", name=next(iter(changes))))
        data = {}
        for name, value in form.form_values():
            data.setdefault(name, []).append(value.removeprefix("\n"))
        url = urljoin(self.url, form.get("action", "")).partition("#")[0]
        return Page(self.client, url, self.client.post(url, data | changes, follow=True))


def page_for(user, url):
    from django.test import Client

    client = Client()
    client.force_login(user)
    return Page(client, url)
