from io import BytesIO

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from PIL import Image

from labcal.accounts.models import Lab
from tests.support.page_forms import page_for


def test_the_details_are_saved_with_a_logo_scaled_for_reports(admin):
    Image.new("RGB", (1800, 300), "navy").save(jpeg := BytesIO(), "JPEG")
    logo = SimpleUploadedFile("logo.jpg", jpeg.getvalue())
    page = page_for(admin, reverse("lab")).send(name="Lakeside", time_zone="Europe/Oslo", logo=logo, reason="Set up")
    served = Image.open(BytesIO(page.client.get(reverse("lab-logo")).content))
    assert (served.format, served.size) == ("PNG", (900, 150))

    page = page.send(paper="letter", reason="For clients abroad")
    lab = Lab.current()
    assert (lab.name, lab.time_zone, lab.paper, bool(lab.logo)) == ("Lakeside", "Europe/Oslo", "letter", True)
    page.send(no_logo="on", reason="Old design")
    assert not Lab.current().logo


def test_a_logo_that_is_no_picture_saves_nothing(admin):
    logo = SimpleUploadedFile("logo.png", b"<svg/>")
    page = page_for(admin, reverse("lab")).send(name="Lakeside", logo=logo, reason="Set up")
    assert "must be a whole PNG or JPEG" in page.text
    assert page.values("name") == ["Lakeside"] and not Lab.objects.exists()
