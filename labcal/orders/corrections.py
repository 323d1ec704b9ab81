"""What a corrected report says otherwise than the one that it replaces."""

from collections.abc import Iterator

from labcal.orders.content import Change, Content, Injection, Line

ABSENT = "not reported"


def changes(old: Content, new: Content) -> tuple[Change, ...]:
    """Of the facts, the samples, the final results and the QC. The narrative is not compared."""
    was, now = _statements(old), _statements(new)
    gone = {sample.lab_name for sample in old.samples} - {sample.lab_name for sample in new.samples}
    added = {sample.lab_name for sample in new.samples} - {sample.lab_name for sample in old.samples}
    # A sample that has left the order may be someone else's, so its results are not printed again.
    found = [Change(f"Sample {each.name}", "reported", "withdrawn") for each in old.samples if each.lab_name in gone]
    found += [Change(f"Sample {each.name}", ABSENT, "added") for each in new.samples if each.lab_name in added]
    for key in was | now:
        what = (now.get(key) or was[key])[0]
        before, after = (each[key][1] if key in each else ABSENT for each in (was, now))
        whole_run = key[1] == "QC" and (key in was) != (key in now) and key[2]
        if before != after and key[0] not in gone | added and not whole_run:
            found.append(Change(what, before or "not given", after or "not given"))
    return tuple(found)


def _statements(content: Content) -> dict[tuple[str, ...], tuple[str, str]]:
    """What it is about and what it says, by a key that starts with the sample's lab name."""
    found: dict[tuple[str, ...], tuple[str, str]] = {}
    facts = {"Client": content.client, "Address": content.address, "Project": content.project}
    for label, value in (facts | {"Chain of custody": content.reference}).items():
        found["", label] = label, value
    for sample in content.samples:
        for field in ("name", "matrix", "location", "collected", "received", "condition"):
            found[sample.lab_name, field] = f"{sample.name}: {field}", getattr(sample, field)
    lab_names = {sample.name: sample.lab_name for sample in content.samples}
    for run in content.injections:
        shown = [line for line in run.lines if line.final]
        if run.type != "sample":
            found[run.sample, "QC", ""] = f"QC run {run.sample}", "reported"
        for line in shown:
            key = (lab_names[run.sample], run.method) if run.type == "sample" else (run.sample, "QC")
            found[(*key, line.compound)] = f"{run.sample}: {line.compound}", ", ".join(_said(run, line))
        if run.type == "sample" and shown:
            dates = f"prepared {run.prepared}, " * bool(run.prepared) + f"analysed {run.analysed}"
            found[lab_names[run.sample], run.method, run.batch, run.run] = f"{run.sample}: {run.method}", dates
    return found


def _said(run: Injection, line: Line) -> Iterator[str]:
    if line.value and not line.surrogate:
        yield " ".join(filter(None, (line.value, run.unit * bool(line.number or line.limit), *line.qualifiers)))
    if line.number and line.limit and run.type == "sample" and not line.surrogate:
        yield f"RL {line.limit}"
    if line.mdl and run.type == "sample":
        yield f"MDL {line.mdl}"
    if line.uncertainty:
        yield f"± {line.uncertainty}"
    if line.recovery:
        yield f"recovery {line.recovery.value} %"
    if line.rpd:
        yield f"RPD {line.rpd.value} %"
