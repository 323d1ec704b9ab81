import pytest

from labcal.site.env_file import parse
from tests.support.installs import Install


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("  NAME = two words  ", "two words"),
        ("export NAME=$ecret#1", "$ecret#1"),
        (r'NAME="C:\new\lab files\"', "C:\\new\\lab files\\"),
        (r'NAME="\\server\share"  # the store', r"\\server\share"),
        (r'NAME="{\"a\": 1}"', '{"a": 1}'),
        ("NAME='a=b'", "a=b"),
        ("NAME=", ""),
    ],
)
def test_a_value_means_what_it_says(line, value):
    assert parse(f"# comment\n\n{line}\n".encode()) == ({"NAME": value}, [])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_of_notepads_encodings_will_do(encoding):
    assert parse("A=Müller\r\nB=2".encode(encoding)) == ({"A": "Müller", "B": "2"}, [])


@pytest.mark.servers
def test_a_line_that_is_of_no_use_is_named_and_never_printed(tmp_path):
    with Install(tmp_path) as install:
        install.data.mkdir()
        text = "LABCAL_SECRET_KEY = $hunter2\r\nhunter2\r\nLABCAL_THREDS=2\r\n"
        (install.data / "labcal.env").write_text(text, encoding="utf-16")
        shown = install.run("diffsettings", "--settings", "labcal.site.settings", module="django")
        assert "SECRET_KEY = '$hunter2'" in shown.stdout
        doctor = install.run("doctor")
    said = doctor.stdout + doctor.stderr
    assert doctor.returncode == 1 and "hunter2" not in said
    assert "Line 2 of labcal.env" in said and "Is LABCAL_THREADS meant?" in said
