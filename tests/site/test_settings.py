import io
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.management import call_command

from labcal.site.environment import generated_secret
from tests.support.installs import ROOT, Install


def test_the_manual_lists_exactly_the_variables_that_are_read():
    code = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "labcal/site").glob("*.py"))
    read = set(re.findall(r'(?:env\.\w+|folder)\(\s*"([A-Z_]+)"', code)) | {"LABCAL_DATA_DIR"}
    read |= set(re.findall(r'environ.get\("(\w+)"', (ROOT / "labcal/reports/pdf/fonts.py").read_text(encoding="utf-8")))
    table = (ROOT / "docs/deployment.md").read_text(encoding="utf-8").partition("## Settings")[2]
    first_cells = " ".join(re.findall(r"^\| (.*?) \|", table, re.MULTILINE))
    assert set(re.findall(r"`([A-Z_]+)`", first_cells)) == read


def test_processes_that_start_together_agree_on_a_secret_and_other_installs_get_another(tmp_path):
    with ThreadPoolExecutor(8) as starting:
        (secret,) = set(starting.map(generated_secret, [tmp_path / "secret"] * 8))
    assert len(secret) >= 50 and secret != generated_secret(tmp_path / "another")


def test_the_data_folder_may_hold_settings_as_notepad_saves_them_and_the_environment_wins(tmp_path):
    install = Install(tmp_path, LABCAL_THREADS=3)
    install.data.mkdir()
    (install.data / "labcal.env").write_bytes(b"\xef\xbb\xbfLABCAL_MAX_UPLOAD_MB=1\r\nLABCAL_THREADS=5\r\n")
    shown = install.run("diffsettings", "--settings", "labcal.site.settings", module="django").stdout
    assert "LABCAL_MAX_UPLOAD_BYTES = 1048576" in shown and "LABCAL_THREADS = 3" in shown


@pytest.mark.django_db
def test_the_migrations_match_the_models():
    output = io.StringIO()
    call_command("makemigrations", dry_run=True, interactive=False, stdout=output)
    assert output.getvalue() == "No changes detected\n"
