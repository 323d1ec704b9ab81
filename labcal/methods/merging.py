"""Lays one person's edit of a method over another's, so that neither is lost."""

from typing import Any

from labcal.methods.content import Content

ABSENT = object()


def merge(base: Content, mine: Content, theirs: Content) -> Content:
    """Both edits of `base`. Where both changed one setting, `mine` wins. Raises ValidationError if they clash."""
    document = _merge(*(_by_name(content) for content in (base, mine, theirs)))
    method = document["method"]
    method["compound"] = list(method["compound"].values())
    # A preset is one document: half of one and half of another is neither.
    chosen = (
        mine if (mine.method.criteria, mine.method.preset) != (base.method.criteria, base.method.preset) else theirs
    )
    method |= {"criteria": chosen.method.criteria, "preset": chosen.method.preset}
    return Content.model_validate(document)


def _by_name(content: Content) -> dict[str, Any]:
    document = content.model_dump(exclude={"method": {"preset"}})
    document["method"]["compound"] = {compound["name"]: compound for compound in document["method"]["compound"]}
    return document


def _merge(base: Any, mine: Any, theirs: Any) -> Any:
    if isinstance(base, dict) and isinstance(mine, dict) and isinstance(theirs, dict):
        order = [*theirs, *mine] if list(mine) == list(base) else [*mine, *theirs]
        merged = {key: _merge(*(side.get(key, ABSENT) for side in (base, mine, theirs))) for key in order}
        return {key: value for key, value in merged.items() if value is not ABSENT}
    return theirs if mine == base else mine
