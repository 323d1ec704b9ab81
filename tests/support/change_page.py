"""The page on which a change is previewed and saved."""

import html
import re


def save(client, page, button="save", **typed):
    """Posts the page's second form as a browser would."""
    form = page.text.split('enctype="multipart/form-data"')[0].rpartition('action="')[2].split('"')[0]
    fields = {}
    for name, value in re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page.text.split("multipart")[1]):
        fields.setdefault(name, []).append(html.unescape(value))
    return client.post(form, fields | {button: "", "reason": "Checked the bench sheet"} | typed)
