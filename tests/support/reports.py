"""Reading PDFs and packages back, and a timestamp server on loopback."""

import io
import shutil
import subprocess
import threading
import zipfile
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest


def poppler(tool, pdf, *options):
    """What one of poppler's tools prints about a PDF. They share no code with what wrote it."""
    import tempfile
    from pathlib import Path

    if not shutil.which(tool):
        pytest.skip(f"poppler's {tool} is not installed")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.pdf"
        path.write_bytes(pdf)
        command = [tool, *options, path, *(["-"] if tool == "pdftotext" else [])]
        return subprocess.run(command, capture_output=True, encoding="utf-8", check=False).stdout


def pages_of(pdf):
    """The text of each page, with single spaces."""
    pages = poppler("pdftotext", pdf, "-layout", "-enc", "UTF-8").split("\f")[:-1]
    return [" ".join(page.split()) for page in pages]


def assert_pdfsig_accepts(pdf):
    said = poppler("pdfsig", pdf)
    assert "Signature is Valid." in said
    assert "Total document signed" in said
    assert "ETSI.CAdES.detached" in said


def package_of(user=None, **scope):
    from labcal.reports.package.write import Scope, write_package

    output = io.BytesIO()
    write_package(user, output, Scope(**scope))
    return output.getvalue()


def unzip(package):
    with zipfile.ZipFile(io.BytesIO(package)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rezip(files):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return output.getvalue()


def verified(data, trusted=None):
    from labcal.reports.verify import verify

    return verify(io.BytesIO(data), trusted)


def self_signed(name, *, days=(-1, 30), timestamping=False):
    """An RSA key, with a certificate that is valid between these days from now."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes
    from cryptography.hazmat.primitives.asymmetric import rsa

    from labcal.audit.keys import LabKey

    key = rsa.generate_private_key(65537, 2048)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    start, end = (datetime.now(UTC) + timedelta(days=day) for day in days)
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number(), start, end)
    if timestamping:
        builder = builder.add_extension(x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.TIME_STAMPING]), critical=True)
    return LabKey(key, builder.sign(key, hashes.SHA256()), ())


@pytest.fixture
def timestamp_server(monkeypatch):
    """An RFC 3161 server. Its `mode` is "up", "down", or "wrong" for a token about some other document."""
    import asyncio

    from asn1crypto import keys, pem, tsp, x509
    from pyhanko.sign.timestamps.dummy_client import DummyTimeStamper

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    key = self_signed("Test timestamp authority", timestamping=True)
    stamper = DummyTimeStamper(
        x509.Certificate.load(pem.unarmor(key.chain_pem())[2]),
        keys.PrivateKeyInfo.load(pem.unarmor(key.private_pem())[2]),
    )

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            request = tsp.TimeStampReq.load(self.rfile.read(int(self.headers["Content-Length"])))
            if server.mode == "down":
                self.send_error(503)
                return
            if server.mode == "wrong":
                request["message_imprint"] = {"hash_algorithm": {"algorithm": "sha256"}, "hashed_message": bytes(32)}
            self.send_response(200)
            self.send_header("Content-Type", "application/timestamp-reply")
            self.end_headers()
            self.wfile.write(asyncio.run(stamper.async_request_tsa_response(request)).dump())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.mode, server.url = "up", f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
