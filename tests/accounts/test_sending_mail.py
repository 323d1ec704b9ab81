"""Notices reach a real SMTP server, on loopback."""

import email
import email.policy
import queue
import socketserver
import threading

import pytest

from labcal.review.workflow import submit


class Conversation(socketserver.StreamRequestHandler):
    """As much of SMTP as delivering a message takes."""

    def handle(self):
        self.wfile.write(b"220 test\r\n")
        recipients = []
        for line in self.rfile:
            verb = line[:4].upper()
            if verb == b"RCPT":
                recipients.append(line.decode().partition("<")[2].partition(">")[0])
            elif verb == b"DATA":
                self.wfile.write(b"354 go on\r\n")
                data = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.received.put((recipients, email.message_from_bytes(data, policy=email.policy.default)))
                recipients = []
            self.wfile.write(b"221 bye\r\n" if verb == b"QUIT" else b"250 ok\r\n")


@pytest.fixture
def smtp_server(settings):
    with socketserver.TCPServer(("127.0.0.1", 0), Conversation) as server:
        server.received = queue.Queue()
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = server.server_address
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_a_notice_is_delivered_with_what_was_typed_in_its_body_alone(
    analyst, reviewer, evaluated_batch, smtp_server, django_capture_on_commit_callbacks
):
    with django_capture_on_commit_callbacks(execute=True):
        submit(analyst, evaluated_batch, "Blank at 0.2 µg/L\nBcc: other@lab.example")
    recipients, message = smtp_server.received.get(timeout=20)
    assert recipients == ["reviewer@lab.example"] and message["Bcc"] is None
    assert message["Subject"] == f"labcal: {evaluated_batch.number}: Submitted for review"
    assert "Blank at 0.2 µg/L" in message.get_content()
