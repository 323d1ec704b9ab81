"""What a person does in the browser."""

from tests.support.audit import PASSWORD


def link(page, name):
    return page.locator("main").get_by_role("link", name=name).first


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def sign(page, user):
    page.get_by_label("User name").fill(user.username)
    page.keyboard.press("Tab")
    page.keyboard.type(PASSWORD)
    press(page, "Sign and approve")


def fetch(page, anchor):
    response = page.request.get(anchor.get_attribute("href"))
    assert response.ok
    return response.body()
