"""What a release once signed must verify in every later one. released/make.py keeps a package of each."""

from pathlib import Path

from cryptography import x509

from tests.support.reports import unzip, verified


def test_the_package_of_every_release_is_intact_and_its_numbers_can_be_worked_out_again():
    packages = sorted(Path(__file__).parent.glob("released/*.zip"))
    assert packages
    for path in packages:
        data = path.read_bytes()
        found = verified(data, x509.load_pem_x509_certificates(unzip(data)["certificates.pem"]))
        assert (found.faults, found.trusted, len(found.reports)) == ([], True, 3), path.name
        assert "of 2 evaluations" in found.recomputed[0]
        # A later release may add or correct a check. These concentrations are plain arithmetic.
        assert [line for line in found.differences if ": check " not in line] == [], path.name
