"""An action without a kind would be missing from the trail's filters, and nobody would notice."""

import ast
from importlib import import_module
from pathlib import Path

import labcal
from labcal.accounts import lockout
from labcal.audit.actions import ACTIONS

ROOT = Path(labcal.__file__).parent
# These functions record the action that they are given.
PASSED_ON = {("labcal.accounts.lockout", "action"): [lockout.LOGIN_FAILED, lockout.CONFIRMATION_FAILED]}


def actions_in(node, module):
    if isinstance(node, ast.IfExp):
        return actions_in(node.body, module) + actions_in(node.orelse, module)
    if isinstance(node, ast.Constant):
        return [node.value]
    text = ast.unparse(node)
    return PASSED_ON.get((module, text)) or [eval(text, vars(import_module(module)))]


def recorded_actions():
    for path in ROOT.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if "record(" in source and "labcal.audit" in source:
            module = ".".join(path.relative_to(ROOT.parent).with_suffix("").parts)
            for node in ast.walk(ast.parse(source)):
                if isinstance(node, ast.Call) and ast.unparse(node.func) in ("record", "trail.record"):
                    yield from actions_in(node.args[0], module)


def test_every_recorded_action_is_listed_with_its_kind():
    recorded = set(recorded_actions())
    assert {"refused", "results downloaded", "trail failed verification", "backed up"} <= recorded
    assert recorded - ACTIONS.keys() == set(), "List these in labcal/audit/actions.py"
