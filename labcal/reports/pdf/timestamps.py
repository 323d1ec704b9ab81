"""The client of an RFC 3161 server. Unlike pyHanko's own, it goes through the machine's proxy and says what failed."""

import socket
import ssl
from base64 import b64encode
from http.client import HTTPException
from urllib.error import HTTPError, URLError
from urllib.parse import unquote, urlsplit
from urllib.request import Request, build_opener, getproxies, proxy_bypass

from asn1crypto import core, tsp
from pyhanko.sign.timestamps.api import TimeStamper

SECONDS = 20
MOST_BYTES = 1 << 20


class NoTimestamp(OSError):
    """The timestamp server gave no token. As an OSError it makes a job wait and try again."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"The timestamp server gave no token, so nothing was issued. {cause}")


class _Reply(core.Sequence):  # type: ignore[misc]
    """As asn1crypto's, which cannot read a refusal since that has no token."""

    _fields = [("status", tsp.PKIStatusInfo), ("token", core.Any, {"optional": True})]


class Stamper(TimeStamper):
    def __init__(self, url: str) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        parts = urlsplit(url)
        self.host = parts.netloc.rpartition("@")[2]
        self.url = parts._replace(netloc=self.host).geturl()
        self.headers = {"Content-Type": "application/timestamp-query", "Accept": "application/timestamp-reply"}
        if parts.username:
            login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self.headers["Authorization"] = f"Basic {b64encode(login.encode()).decode()}"
        proxy = "" if proxy_bypass(self.host) else getproxies().get(parts.scheme, "")
        self.proxy = proxy.rpartition("@")[2].rpartition("//")[2].rstrip("/")

    async def async_request_tsa_response(self, req: tsp.TimeStampReq) -> tsp.TimeStampResp:
        try:
            with build_opener().open(Request(self.url, req.dump(), self.headers), timeout=SECONDS) as reply:
                data = reply.read(MOST_BYTES)
        except (OSError, HTTPException) as error:
            raise NoTimestamp(self._explained(error)) from error
        try:
            status = _Reply.load(data)["status"].native
        except (ValueError, TypeError) as error:
            raise NoTimestamp(
                f"What {self.host} answered is no timestamp. Check LABCAL_TIMESTAMP_URL, and whether the network "
                "shows a log-in page in its place."
            ) from error
        if status["status"] != "granted":
            why = ", ".join([*(status["status_string"] or ()), *(status["fail_info"] or ())]) or status["status"]
            raise NoTimestamp(f"{self.host} declined the request ({why}). Ask its operator.")
        return tsp.TimeStampResp.load(data)

    def _explained(self, error: Exception) -> str:
        first = f"the proxy {self.proxy}" if self.proxy else self.host
        setting = "HTTPS_PROXY and HTTP_PROXY" if self.proxy else "LABCAL_TIMESTAMP_URL"
        if isinstance(error, HTTPError):
            mend = {
                401: "Put its user name and password into LABCAL_TIMESTAMP_URL.",
                403: "Ask its operator, or the network's, to let this server in.",
                404: "Check the path in LABCAL_TIMESTAMP_URL.",
                407: "The proxy wants a user name and password: put them into HTTPS_PROXY and HTTP_PROXY.",
            }.get(error.code, "It may be out of order for a while.")
            through = f", asked through {first}," if self.proxy else ""
            return f"{self.host}{through} answered with status {error.code}. {mend}"
        cause = error.reason if isinstance(error, URLError) else error
        if isinstance(cause, socket.gaierror):
            return f"The name of {first} is not known. Check {setting}."
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"The TLS certificate of {self.host} is not trusted ({cause.verify_message}). See SSL_CERT_FILE."
        if isinstance(cause, TimeoutError):
            hint = f"Check {setting}." if self.proxy else "If the network has a proxy, set HTTPS_PROXY and HTTP_PROXY."
            return f"No answer came from {first} in {SECONDS} s. {hint}"
        if isinstance(cause, ConnectionRefusedError):
            return f"The connection to {first} was refused. Check {setting}."
        return f"The connection to {first} failed: {cause}. Check {setting}."
