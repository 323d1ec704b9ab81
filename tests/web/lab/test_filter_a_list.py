import pytest
from django.urls import reverse

from labcal.accounts.tokens import issue_token
from labcal.methods.instruments import add_instrument


@pytest.mark.parametrize(("page", "add"), [("instruments", add_instrument), ("tokens", issue_token)])
def test_a_list_is_narrowed_by_part_of_a_name(client, admin, page, add):
    for name in ("Bench North", "Bench South"):
        add(admin, name, "" if add is add_instrument else None)
    client.force_login(admin)
    shown = client.get(reverse(page), {"name": "north"}).text
    assert "Bench North" in shown and "Bench South" not in shown
    assert "Nothing matches" in client.get(reverse(page), {"name": "west"}).text
