import os
import subprocess
import sys

import pytest
from cryptography.hazmat.primitives.serialization import Encoding

from labcal.audit import keyring
from labcal.audit.keys import generate
from labcal.cli.main import main
from labcal.reports import known_answers
from labcal.reports.models import Report
from tests.support.reports import pages_of

WITHOUT_DJANGO = "import sys; sys.modules['django'] = None; from labcal.cli.main import main; sys.exit(main())"


def test_a_package_from_the_command_verifies_without_django_or_a_database(approved_batch, run_jobs, tmp_path, capsys):
    run_jobs()
    package, ours, theirs = (str(tmp_path / name) for name in ("package.zip", "lab.der", "other.pem"))
    (tmp_path / "lab.der").write_bytes(keyring.lab_key().certificate.public_bytes(Encoding.DER))
    (tmp_path / "other.pem").write_bytes(generate("labcal").chain_pem())
    assert main(["package", "--batch", approved_batch.number, "--output", package]) == 0

    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_DJANGO, "verify", package, "--trust", ours],
        env=os.environ | {"LABCAL_DATA_DIR": str(tmp_path / "none")},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert done.returncode == 0, done.stderr
    for line in ("Integrity: intact", "Origin: the lab's own key", "Recomputation: agrees"):
        assert line in done.stdout
    assert keyring.lab_key().fingerprint in done.stdout
    assert "Warning" not in done.stderr
    assert not (tmp_path / "none").exists()

    assert main(["verify", package]) == 0
    assert "vouches only for itself" in capsys.readouterr().out
    assert main(["verify", package, "--trust", theirs]) == 1
    assert "NOT THE LAB'S KEY" in capsys.readouterr().out


def test_what_cannot_be_verified_exits_with_one_and_says_why(tmp_path, capsys):
    text = tmp_path / "notes.txt"
    text.write_text("hello", encoding="utf-8")
    for arguments, message in [
        ([text], "neither a PDF nor a zip"),
        ([tmp_path / "absent.zip"], "absent.zip"),
        ([text, "--trust", text], "holds no certificate"),
    ]:
        assert main(["verify", *map(str, arguments)]) == 1
        assert message in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [([], "No batch was approved yet"), (["--batch", "99"], "no batch B-00099"), (["--batch", "x"], "not a batch")],
)
def test_a_refused_package_leaves_no_file_and_spares_the_old_one(db, tmp_path, capsys, arguments, message):
    output = tmp_path / "package.zip"
    output.write_bytes(b"old")
    assert main(["package", *arguments, "--output", str(output)]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_wrong_answer_fails_the_selftest_and_its_report_says_so(db, tmp_path, monkeypatch, capsys):
    problem = known_answers.problems()[0]
    wrong = problem | {"answers": [{"curve": "A", "mean_rf": 12345}]}
    monkeypatch.setattr(known_answers, "problems", lambda: [wrong])
    assert main(["selftest", "--output", str(tmp_path / "report.pdf")]) == 1
    assert "expected 12345" in capsys.readouterr().out
    assert Report.objects.get().outcome == "failed"
    assert "Self-test failed" in pages_of((tmp_path / "report.pdf").read_bytes())[0]

    monkeypatch.setattr(known_answers, "problems", lambda: [problem])
    assert main(["selftest"]) == 0
