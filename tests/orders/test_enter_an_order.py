import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from labcal.engine.errors import InputError
from labcal.orders.models import Order
from labcal.orders.ordering import local_text
from labcal.readers import File
from labcal.readers.sample_list import read_sample_list
from tests.support.page_forms import page_for


def read(text, order=None):
    return read_sample_list(File("list.csv", text.encode()), order)


def test_a_sample_list_may_have_a_row_for_each_method_and_the_time_in_a_column_of_its_own():
    found = read(
        "Client,Lab ID,Sample ID,Date Sampled,Time,Test,Bottles\n"
        "Alder,W-1,MW-1,03/04/2026,0930,8260,3\n"
        "Alder,W-1,MW-1,03/04/2026,0930,8270,1\n"
        "Alder,W-2,MW-2,03/25/2026,,8260,3\n"
    )
    assert (found.order, found.unread) == ({"client": "Alder"}, ["Bottles"])
    assert found.samples == [
        {"lab_name": "W-1", "client_name": "MW-1", "collected": "2026-03-04 09:30", "methods": "8260; 8270"},
        {"lab_name": "W-2", "client_name": "MW-2", "collected": "2026-03-25", "methods": "8260"},
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Colour,Size\nred,1\n", "a column headed Lab ID"),
        ("Lab ID,Matrix\n", "no samples"),
        ("Lab ID,Collected\nW-1,03/04/2026\n", "line 2.*day or the month first"),
        ("Lab ID,Collected\nW-1,soon\n", "line 2.*not a date"),
        ("Lab ID,Matrix\nW-1,Soil\nW-1,Water\n", "line 3.*“Water” here as its matrix, and “Soil” above"),
        ("Lab ID,Client\nW-1,Alder\nW-2,Birch\n", "line 3.*“Birch” here as its client"),
        ("Lab ID,Matrix\n,Soil\n", "line 2.*no lab's name"),
    ],
)
def test_a_list_that_cannot_be_read_is_refused_with_its_place(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_an_order_is_filled_in_from_a_list_corrected_saved_and_edited(desk, analyst):
    desk.order("W-9", client="Birch")
    listed = b"Lab ID,Client ID,Collected,Received,Methods\nW-1,A,04/03/2026,03/03/2026,8260\nw-9,B,,,8270\n"
    page = page_for(analyst, "/orders/new/")
    page = page.send(client="Alder", date_order="dmy", sample_list=SimpleUploadedFile("list.csv", listed), read_list="")
    assert page.values("sample-methods")[:2] == ["Solvents by 8260", "8270"] and Order.objects.count() == 1
    for changes, refusal in (
        ({}, "Row 2, Methods: there is no method “8270”"),
        ({"sample-methods": ["Solvents by 8260", "none"]}, "W-1 was received on 2026-03-03, before it was collected"),
        ({"sample-received": ["2026-03-04"]}, "“W-9” is already a sample of"),
        ({"sample-lab_name": ["W-1", "w-1"]}, "listed twice"),
    ):
        page = page.send(changes, save="")
        assert refusal in page.text and page.values("client") == ["Alder"]
    page = page.send({"sample-lab_name": ["W-1", "W-2"]}, save="")
    assert "Not in a batch yet" in page.text and "Not to be analysed" in page.text
    order = Order.objects.get(client="Alder")
    assert [(each.name, local_text(each.collected)) for each in order.samples.all()] == [("A", "2026-03-04"), ("B", "")]

    one, other = (page_for(analyst, f"/orders/{order.pk}/edit/") for _ in range(2))
    assert "Nothing was changed" in one.send(reason="None", save="").text
    assert "Spring" in one.send(project="Spring", reason="By phone", save="").text
    refused = other.send(project="Autumn", reason="By mail", save="")
    assert "while you had it open (By phone)" in refused.text and refused.values("project") == ["Autumn"]
    assert order.number in page_for(analyst, "/search/?q=w-2").text
    assert "Spring" in page_for(analyst, f"/history/{order.subject}/").text
