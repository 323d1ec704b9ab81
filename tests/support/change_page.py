"""The page on which a change is previewed and saved."""

from lxml import html


def send(client, page, **typed):
    """Posts the page's form as a browser would, with these entries changed."""
    form = html.fromstring(page.text).get_element_by_id("change")
    fields = {}
    for name, value in form.form_values():
        fields.setdefault(name, []).append(value.removeprefix("\n"))
    return client.post(form.action, fields | typed)


def save(client, page, button="save", **typed):
    return send(client, page, **{button: "", "reason": "Checked the bench sheet"} | typed)
