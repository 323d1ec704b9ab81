"""The words that exports use for headings, run types, flags and curve settings."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from labcal.engine import models
from labcal.engine.peaks import RUN_TYPE_NAMES, RunType

DILUTION = "dilution factor|dil. factor|dil.fac.|dilution|dil."  # as any software or template may head it
_UNIT = re.compile(r"[(\[][^()\[\]%]*[)\]]\W*$")


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Text without its case, spaces and punctuation. % and # stay: `Area%` is not `Area`."""
    return re.sub(r"[^\w%#]|_", "", unicodedata.normalize("NFKC", text[:200]).casefold())


@lru_cache(maxsize=4096)
def heading_key(text: str) -> str:
    """The same without a closing unit, so that `RT [min]` is `RT`."""
    return key(_UNIT.sub("", text[:200])) or key(text)


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_key = {key(name): name for name in known}
    close = difflib.get_close_matches(key(word), by_key, n=1, cutoff=cutoff)
    return by_key[close[0]] if close else None


def _index(words: dict[str, str]) -> dict[str, str]:
    return {key(word): meaning for meaning, spellings in words.items() for word in (meaning, *spellings.split("|"))}


_OTHER_TYPE_NAMES: dict[RunType, str] = {
    "calibration": "cal|ical|calib|calibrator|standard|std|cal std|standard sample|standard (calc.point)|kalibrierung"
    "|std bracket|std bracket sample|std update|std update sample|std clear|std clear sample|start bracket|end bracket",
    "ccv": "cc|ccc|chk std|check std|check standard|continuing calibration|cal check",
    "icv": "second source",
    "blank": "blk|double blank|matrix blank|method blank|reagent blank|solvent|solvent blank|blank sample|mb|lrb",
    "lcs": "lfb|laboratory control sample|blank spike",
    "ms": "matrix|spiked|spike|lfm|lfsm",
    "msd": "matrix dup|matrix spike dup|lfsmd",
    "duplicate": "dup",
    "qc": "quality control|control|qc std|unknown (qa/qc)|control (qa/qc)|validation|recovery|tune check",
    "sample": "unknown|unknown sample|unk|analyte|specimen|response check|unspiked|probe|donor|receptor",
}
# An ICP's calibration blank is a point of the curve.
_ZERO_STANDARDS = "calblk|cal blank|std blank|standard blank|zero standard"
_LATER_TYPE_NAMES: dict[RunType, str] = {
    "calibration": f"{_ZERO_STANDARDS}|calibration std|standard curve|cal standard|narrow standard|kalibrierstandard"
    f"|kal"
    "|kalibration|étalon|étalonnage|gamme|patrón|estándar|calibración|calibrador|標準|標準試料|標準液|検量線"
    "|スタンダード",
    "ccv": "driftchk|drift check|drift|continuing calibration verification|calibration check|cal chk|ipc"
    "|kontrollstandard|étalon de contrôle",
    "icv": "initial calibration verification|qcs",
    "blank": "prep blank|preparation blank|blindwert|blindprobe|leerwert|leerprobe|blanc|blanco|ブランク|空試験",
    "ms": "spiked sample|aufgestockt|dopé|fortificada|添加試料",
    "duplicate": "doppelbestimmung|duplicata|duplicado",
    "qc": "qc1|qc2|qc3|qc4|qc5|qc check|control sample|kontrolle|kontrollprobe|qk|contrôle|cq|control de calidad"
    "|コントロール|精度管理",
    "sample": "samp|spl|smp|smpl|unkn|spike ref|allref|unbekannt|unbekannte probe|échantillon|inconnu|muestra"
    "|desconocido"
    "|desconocida|未知|未知試料|試料|サンプル|検体",
    "rinse": "wash|flush|spülung|spülen|rinçage|lavado|enjuague|洗浄",
    "calibration_blank": "icb|ccb|blkvrfy|blank verify|instrument blank|continuing calibration blank"
    "|initial calibration blank",
    "interference": "ics|icsa|icsab|ics-a|ics-ab|sic|interference check",
    "serial_dilution": "dilution test|dil test|ser dil|sdil",
    "post_spike": "pds|post digestion spike|post spike|analytical spike|bench spike",
    "breakdown": "pem|degradation check|ddt breakdown",
    "suitability": "sst|sys suit|system suitability test|systemeignung",
}
ZERO_STANDARDS = frozenset(map(key, _ZERO_STANDARDS.split("|")))
FIRST_RUN_TYPES: dict[str, RunType] = {
    key(word): kind
    for kind, title in list(RUN_TYPE_NAMES.items())[:16]  # those of the first release
    for word in (kind, title, *_OTHER_TYPE_NAMES.get(kind, kind).split("|"))
}
RUN_TYPES: dict[str, RunType] = {
    key(word): kind
    for kind, title in RUN_TYPE_NAMES.items()
    for word in (kind, title, *_LATER_TYPE_NAMES.get(kind, kind).split("|"))
} | FIRST_RUN_TYPES


def run_type(word: str) -> RunType | None:
    return RUN_TYPES.get(key(word))


ROLES: dict[str, Literal["target", "surrogate", "internal_standard"]] = {
    "target": "target", "targetcompound": "target", "surrogate": "surrogate", "internalstandard": "internal_standard",
    "internalstandards": "internal_standard", "istd": "internal_standard", "is": "internal_standard",
    "istdref": "internal_standard",
}  # fmt: skip

_ABSENT = frozenset((
    "", "nd", "na", "#na", "nf", "nan", "null", "none", "nopeak", "nopeaks", "notfound", "notdetected", "nondetect",
    "notidentified", "peaknotfound", "bdl", "bql", "blq", "nn", "nc", "nq", "absent", "undetected", "#div0", "#nv",
    "noispeak", "nodata", "notavailable", "nichtgefunden", "missing",
))  # fmt: skip
FAILED_FORMULAS = frozenset(("#na", "#nv", "#div0", "nan"))
_YES = frozenset(("true", "yes", "y", "1", "x", "m", "t", "manual", "wahr", "ja", "vrai", "oui", "verdadero", "vero"))
_NO = frozenset(("false", "no", "n", "0", "f", "auto", "automatic", "falsch", "nein", "faux", "non", "falso"))


def is_absent(text: str) -> bool:
    """Empty, dashes, `<LOD`, or a word such as ND."""
    return text.startswith("<") or key(text) in _ABSENT


def flag(text: str) -> bool | None:
    """None where the text says neither yes nor no."""
    word = key(text)
    return True if word in _YES else False if word in _NO or word in _ABSENT else None


MODELS = _index({name: model.synonyms or name for name, model in models.MODELS.items()})
WEIGHTINGS = _index({
    "none": "equal|null|unweighted|1",
    "1/x": "1/c|1/amount|1/a",
    "1/x2": "1/(x*x)|1/c2|1/amount2|1/a2",
    "1/y": "1/response",
    "1/y2": "1/(y*y)|1/response2",
    "1/s2": "1/sd2",
})  # fmt: skip
ORIGINS = _index({"ignore": "exclude|ignored|not forced", "force": "forced|force through|zero", "include": "included"})
