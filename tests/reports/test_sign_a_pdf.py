import io
import time
from datetime import UTC, datetime

import pytest
from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.writer import PageObject
from pyhanko.sign import signers

from labcal.audit.keys import generate
from labcal.reports.pdf.sheet import Letterhead, Sheet
from labcal.reports.pdf.signature import NoTimestamp, certify
from tests.support.reports import assert_pdfsig_accepts, poppler, self_signed, verified


@pytest.fixture(scope="module")
def key():
    return generate("Test lab")


@pytest.fixture(scope="module")
def unsigned():
    sheet = Sheet(Letterhead("Test lab"), "Batch report", "B-00001-R1")
    sheet.text("Benzene 8.00")
    return sheet.finish()


@pytest.fixture(scope="module")
def signed(unsigned, key):
    return certify(unsigned, key, "Test")


def test_a_signed_pdf_verifies_here_and_in_pdfsig(signed, key):
    found = verified(signed, [key.certificate])
    assert (found.passed, found.trusted, found.fingerprint) == (True, True, key.fingerprint)
    assert found.what == "B-00001-R1 Batch report"
    assert_pdfsig_accepts(signed)


def test_without_a_named_certificate_a_pdf_vouches_only_for_itself(signed):
    found = verified(signed)
    assert (found.passed, found.trusted) == (True, None)
    assert "vouches only for itself" in found.parts()[1].lines[-1]


def test_an_unsigned_pdf_does_not_pass(unsigned):
    assert "has no signature" in verified(unsigned).faults[0]


def test_a_changed_byte_is_caught_wherever_the_signature_covers(signed):
    gap_start = signed.rindex(b"/Contents <") + 10
    gap_end = signed.index(b">", gap_start)
    places = [*range(0, gap_start, gap_start // 25), *range(gap_end, len(signed), 150), len(signed) - 1]
    for place in places:
        changed = signed[:place] + bytes([signed[place] ^ 1]) + signed[place + 1 :]
        assert not verified(changed).passed, place


def test_a_changed_byte_in_the_padding_of_the_signature_is_caught(signed):
    end = signed.index(b">", signed.rindex(b"/Contents <"))
    assert "changed after it was signed" in verified(signed[: end - 1] + b"1" + signed[end:]).faults[0]


def test_a_changed_byte_is_caught_inside_the_signature_and_its_certificates(signed):
    start = signed.rindex(b"/Contents <") + 11
    end = len(signed[: signed.index(b">", start)].rstrip(b"0"))
    for place in range(start + 1, end, 71):
        changed = signed[:place] + (b"2" if signed[place] == ord("1") else b"1") + signed[place + 1 :]
        assert not verified(changed).passed, place - start


def test_an_appended_page_is_caught(signed):
    writer, output = IncrementalPdfFileWriter(io.BytesIO(signed)), io.BytesIO()
    writer.insert_page(PageObject(writer.add_object(generic.StreamObject(stream_data=b"")), (0, 0, 200, 200)))
    writer.write(output)
    assert "Pages: 2" in " ".join(poppler("pdfinfo", output.getvalue()).split())
    assert "added to it" in verified(output.getvalue()).faults[0]


@pytest.mark.parametrize(
    "damage", [lambda pdf: pdf + b"\n", lambda pdf: pdf[:-200], lambda pdf: b"", lambda pdf: b"PK"]
)
def test_a_lengthened_cut_or_empty_file_does_not_pass(signed, damage):
    assert verified(damage(signed)).faults


def test_a_foreign_key_is_caught_even_with_the_labs_name(unsigned, key):
    found = verified(certify(unsigned, generate("Test lab"), "Test"), [key.certificate, key.root])
    assert (found.faults, found.trusted, found.passed) == ([], False, False)


def test_carrying_the_labs_root_does_not_make_a_foreign_key_the_labs(unsigned, key):
    foreign = generate("Test lab")
    disguised = type(key)(foreign.private_key, foreign.certificate, (key.root,))
    assert verified(certify(unsigned, disguised, "Test"), [key.root]).trusted is False


def test_the_root_may_be_named_in_place_of_the_certificate(signed, key):
    assert verified(signed, [key.root]).trusted


def test_a_report_still_verifies_after_its_certificate_has_expired(unsigned, monkeypatch):
    expired = self_signed("Test lab", days=(-20, -10))

    class Then(datetime):
        @classmethod
        def now(cls, tz=UTC):
            return datetime.fromtimestamp(time.time() - 15 * 86400, tz)

    with monkeypatch.context() as patch:
        patch.setattr(signers.pdf_signer, "datetime", Then)
        old = certify(unsigned, expired, "Test")
    assert verified(old, [expired.certificate]).passed


def test_an_expired_certificate_signs_nothing(unsigned):
    with pytest.raises(Exception, match="certificate was not valid"):
        certify(unsigned, self_signed("Test lab", days=(-20, -10)), "Test")


def test_a_timestamp_is_embedded_and_reported(unsigned, key, timestamp_server):
    stamped = certify(unsigned, key, "Test", timestamp_server.url)
    assert "as stamped by Test timestamp authority" in verified(stamped).checked[1]
    assert_pdfsig_accepts(stamped)


@pytest.mark.parametrize("mode", ["down", "wrong"])
def test_without_a_sound_timestamp_nothing_is_returned(unsigned, key, timestamp_server, mode):
    timestamp_server.mode = mode
    with pytest.raises(NoTimestamp):
        certify(unsigned, key, "Test", timestamp_server.url)
