"""The plain guide at the top of a package."""

from collections.abc import Iterator

from labcal.reports.package.layout import Manifest

TEXT = """\
Audit package of {lab}
It covers {scope}, and was made by {software} on {day} (UTC).

HOW TO CHECK IT

Get the lab's certificate from the lab itself. Then, with labcal installed and no need of a network:

    labcal verify THIS-PACKAGE.zip --trust LAB-CERTIFICATE.pem

That checks every hash and signature, reads the raw files again, and recomputes every result. Without --trust the
package vouches only for itself. It was sealed with the certificate whose SHA-256 fingerprint is

    {fingerprint}

Without labcal: each PDF is certified (PAdES), which pdfsig or a PDF reader checks. manifest.json lists the SHA-256 of
every other file, and OpenSSL checks its seal:

    openssl x509 -in certificates.pem -noout -pubkey > key.pem
    cut -d: -f3 manifest.seal | openssl base64 -d -A > seal.bin
    openssl dgst -sha256 -verify key.pem -signature seal.bin manifest.json

WHAT IS WHERE

    reports/          The signed reports. Start here.
    deliverables/     The files of results that went to clients or a LIMS, each with its seal.
    orders/           For each client's report, the final results and the narrative as they were signed.
    sources/          The instrument's exports, as they were uploaded.
    methods/          Each method version as it was signed (.json), and as a method file (.toml).
    studies/          The MDL studies, control limits and uncertainties that are cited, with every result behind them.
    batches/          For each batch: corrections.json, its versions with who changed what and why; review.json, its
                      steps, comments and deviations; evaluation-N.json, the inputs and results of each calculation.
    signatures/       The electronic signatures, each sealed with the lab's key, with what was signed.
    attachments/      Evidence that was attached to a batch or a method.
    extracts/         Runs that were taken from a withheld file.
    trail/            The audit events of these batches and methods: to read (.csv), and with their proof (.json),
                      in which other events appear only as salted hashes.
    certificates.pem  The lab's certificates. The first one sealed this package.

BATCHES

{batches}

METHODS

{methods}
"""
WITHHELD = """
WITHHELD

These files also hold other batches' samples, so the package has only their hashes and the runs that were taken from
them. The calculation is checked from those extracts, and not from the raw file. For the same reason the approval of a
calibration in such a file is held without its report and without the text that was signed.

{files}
"""


def guide(manifest: Manifest, fingerprint: str) -> str:
    text = TEXT.format(
        lab=manifest.lab,
        scope=manifest.scope,
        software=manifest.software,
        day=manifest.made_at[:10],
        fingerprint=fingerprint,
        batches="\n".join(_batches(manifest)),
        methods="\n".join(_methods(manifest)),
    )
    files = (
        f"    {file.name}\n        SHA-256 {file.sha256}" + "".join(f"\n        {path}" for path in file.extracts)
        for file in manifest.withheld
    )
    if manifest.orders or manifest.orders_left_out:
        text += "\nORDERS\n\n" + "".join(f"{line}\n" for line in _orders(manifest))
    if manifest.studies:
        text += "\nSTUDIES\n\n" + "".join(f"{line}\n" for line in _studies(manifest))
    return text + (WITHHELD.format(files="\n".join(files)) if manifest.withheld else "")


def _batches(manifest: Manifest) -> Iterator[str]:
    for batch in manifest.batches:
        why = "; here for its calibration" if batch.supporting else ""
        yield f"    {batch.number} {batch.name} ({batch.status.lower()}{why})"
        for approval in batch.approvals:
            yield from (f"        {report.path} {report.caution}".rstrip() for report in approval.reports)
            yield from (f"        {file.path} {file.caution}".rstrip() for file in approval.deliverables)
            if not approval.reports:
                yield f"        The report of {approval.evaluation} had not been issued yet."


def _methods(manifest: Manifest) -> Iterator[str]:
    for method in manifest.methods:
        yield f"    {method.name}, version {method.version}"
        yield f"        {method.path}"
        yield from (f"        {report.path} {report.caution}".rstrip() for report in method.reports)
        if not method.reports:
            yield "        Its report had not been issued yet."


def _orders(manifest: Manifest) -> Iterator[str]:
    for order in manifest.orders:
        yield f"    {order.number}, for {order.client}"
        yield from (f"        {report.path} {report.caution}".rstrip() for report in order.reports)
        yield from (f"        {file.path} {file.caution}".rstrip() for file in order.deliverables)
        if not order.reports:
            yield "        Its report had not been issued yet."
    for number in manifest.orders_left_out:
        yield f"    {number} rests on other batches too, and is left out. Its order has an audit package of its own."


def _studies(manifest: Manifest) -> Iterator[str]:
    for study in manifest.studies:
        yield f"    {study.title}"
        yield f"        {study.path}"
        yield from (f"        {report.path} {report.caution}".rstrip() for report in study.reports)
        if not study.reports:
            yield "        Its report had not been issued yet."
