import os
import re
import shutil
import socket
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest

from labcal.cli.main import main
from tests.support.installs import Install, free_port

pytestmark = pytest.mark.servers


def get(address, **headers):
    with urlopen(Request(address, headers=headers), timeout=60) as response:
        return response.read().decode(), response.headers


def test_a_new_install_starts_with_a_one_time_link_and_can_be_moved(new_install, tmp_path):
    install = new_install()
    server = install.serve()
    assert server.address.startswith("http://127.0.0.1:")
    first_link = server.said("/welcome/")
    assert get(f"{server.address}/healthz")[0] == "ok\n"
    assert 'type="password"' in get(f"{server.address}/welcome/{first_link}")[0]
    assert server.stop() == 0 or os.name == "nt"
    assert "Traceback" not in server.output

    install.env["LABCAL_DATA_DIR"] = str(shutil.move(install.data, tmp_path / "moved 100% é"))
    server = install.serve()
    assert server.said("/welcome/") != first_link
    with pytest.raises(HTTPError):
        get(f"{server.address}/welcome/{first_link}")
    server.stop()
    verified = install.run("audit", "verify")
    assert verified.returncode == 0 and ("anchored by" not in verified.stdout or os.name == "nt")


@pytest.mark.sqlite_only
def test_behind_a_proxy_everything_is_kept_to_https(this_install):
    this_install.env["LABCAL_URL"] = "https://labcal.example.org"
    port = free_port()
    this_install.serve("--port", port)
    proxied = {"Host": "labcal.example.org", "X-Forwarded-Proto": "https"}
    _, headers = get(f"http://127.0.0.1:{port}/login/", **proxied)
    assert "max-age=31536000" in headers["Strict-Transport-Security"] and "Secure" in headers["Set-Cookie"]

    checked = this_install.run("check", "--deploy", "--settings", "labcal.site.settings", module="django")
    assert "no issues (0 silenced)" in checked.stdout, checked.stderr


def test_a_port_in_use_is_reported_before_any_work(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--port", str(taken.getsockname()[1])]) == 2
    assert "Choose another with --port" in capsys.readouterr().err


def test_a_worker_without_a_broker_says_that_it_is_not_needed(capsys):
    assert main(["worker"]) == 2
    assert "CELERY_BROKER_URL is not set" in capsys.readouterr().err


@pytest.mark.parametrize("variable", ["LABCAL_MAX_UPLOAD_MB", "DATABASE_URL", "LABCAL_URL"])
def test_a_setting_that_cannot_be_read_is_named(tmp_path, variable):
    outcome = Install(tmp_path, **{variable: "lots"}).run("doctor")
    assert outcome.returncode == 2 and re.fullmatch(f"labcal doctor: .*{variable}.*\n", outcome.stderr)
