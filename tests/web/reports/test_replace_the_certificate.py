from cryptography import x509
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from tests.support.reports import assert_pdfsig_accepts, self_signed, verified


def test_after_a_rotation_the_downloaded_certificates_verify_old_reports(
    client, admin, approved_batch, run_jobs, own_keys
):
    run_jobs()
    client.force_login(admin)
    old = own_keys.current().fingerprint
    page = client.post(reverse("certificate-rotate"), {"rotate-reason": "Yearly"}, follow=True).text
    assert old != own_keys.current().fingerprint
    assert old in page

    pem = client.get(reverse("certificate-file")).content
    assert b"PRIVATE" not in pem
    assert verified(approved_batch.reports.first().file.read(), x509.load_pem_x509_certificates(pem)).trusted


def test_an_uploaded_key_signs_the_next_report(client, admin, approved_batch, run_jobs, own_keys):
    client.force_login(admin)
    key = self_signed("Bought key")
    data = pkcs12.serialize_key_and_certificates(
        b"lab", key.private_key, key.certificate, None, BestAvailableEncryption(b"open up")
    )

    def send(passphrase):
        form = {"file": SimpleUploadedFile("lab.p12", data), "passphrase": passphrase, "reason": "From our authority"}
        return client.post(reverse("certificate-upload"), form, follow=True).text

    refused = send("wrong")
    assert "passphrase is wrong" in refused
    assert "From our authority" in refused
    assert "now signs as Bought key" in send("open up")
    run_jobs()
    pdf = approved_batch.reports.first().file.read()
    assert verified(pdf, [key.certificate]).passed
    assert_pdfsig_accepts(pdf)


def test_only_an_administrator_replaces_the_key(client, reviewer, own_keys):
    client.force_login(reviewer)
    before = own_keys.current().fingerprint
    assert "Make a new key" not in client.get(reverse("certificate")).text
    assert client.post(reverse("certificate-rotate"), {"rotate-reason": "Why not"}).status_code == 403
    assert own_keys.current().fingerprint == before
