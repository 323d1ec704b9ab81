"""The audit package's format. No Django. A later release must still read everything described here."""

from msgspec import Struct

FORMAT = "labcal package 1"
MANIFEST = "manifest.json"  # canonical JSON, so that the seal is a signature over exactly these bytes
SEAL = "manifest.seal"
CERTIFICATES = "certificates.pem"  # every one that the lab has signed with, and their issuers; the sealer's is first
GUIDE = "README.txt"


def corrections_of(batch: str) -> str:
    """The path of a batch's versions. Each has its `version` and its `state`, which is all that was decided."""
    return f"batches/{batch}/corrections.json"


class PackedReport(Struct, frozen=True):
    number: str
    path: str
    caution: str = ""  # such as that it has been superseded


class PackedDeliverable(Struct, frozen=True):
    report: str  # the number of the report whose results it holds
    path: str
    seal: str  # a path too
    caution: str = ""


class PackedApproval(Struct, frozen=True):
    evaluation: str  # these are all paths
    signatures: tuple[str, ...]
    reports: tuple[PackedReport, ...]
    deliverables: tuple[PackedDeliverable, ...] = ()


class PackedOrder(Struct, frozen=True):
    """One approval of an order, with all that went out on it."""

    number: str  # of its report
    subject: str
    client: str
    content: str  # these two are paths
    signature: str
    reports: tuple[PackedReport, ...]
    deliverables: tuple[PackedDeliverable, ...]


class PackedBatch(Struct, frozen=True):
    number: str
    name: str
    subject: str
    status: str
    evaluations: tuple[str, ...]
    approvals: tuple[PackedApproval, ...]
    supporting: bool = False  # not asked for, but it holds the calibration of one that was


class PackedMethod(Struct, frozen=True):
    name: str
    version: int
    path: str
    signature: str | None
    reports: tuple[PackedReport, ...]


class PackedStudy(Struct, frozen=True):
    number: str
    title: str
    path: str
    signature: str
    reports: tuple[PackedReport, ...]


class Withheld(Struct, frozen=True):
    """A source file that is left out because it holds another batch's samples."""

    name: str
    sha256: str
    extracts: tuple[str, ...]  # peak tables of the runs that were taken from it


class Manifest(Struct, frozen=True):
    format: str
    software: str
    lab: str
    made_at: str
    scope: str
    batches: tuple[PackedBatch, ...]
    methods: tuple[PackedMethod, ...]
    signatures: tuple[str, ...]
    trail: tuple[str, ...]  # extracts of the audit trail
    withheld: tuple[Withheld, ...]
    files: dict[str, str]  # the SHA-256 of every file but the manifest and its seal
    studies: tuple[PackedStudy, ...] = ()  # that the method versions or the reports cite
    orders: tuple[PackedOrder, ...] = ()  # those that rest on no batch outside the package
    orders_left_out: tuple[str, ...] = ()  # the numbers of the reports that rest on batches inside it and outside
