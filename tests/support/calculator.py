"""A pocket calculator for the text of "Show the math"."""

import math
import re

import pytest


def calculate(text):
    text = text.replace("−", "-").replace("·", "*").replace("^", "**").replace("²", "**2").replace("³", "**3")
    text = re.sub(r"\|([^|]*)\|", r"abs(\1)", text).replace("√", "sqrt")
    return eval(text, {"__builtins__": {}, "sqrt": math.sqrt, "exp": math.exp, "abs": abs})


def value_of(step):
    return float(step.value.split()[0].replace("−", "-"))


def follow(steps):
    """Keys in each step's numbers and expects its value. Returns how many there were."""
    keyed = [step for step in steps if step.numbers]
    for step in keyed:
        numbers, _, equals = step.numbers.partition(" = ")
        wanted = calculate(equals) if equals else value_of(step)
        # Where figures cancel, the printed ones can only agree to their own last digits.
        largest = max(float(figure) for figure in re.findall(r"\d+\.?\d*(?:e[-+]\d+)?", numbers.replace("−", "-")))
        floor = 1e-8 * (largest if equals else min(largest, 1e3) if " − " in numbers else 0)
        assert calculate(numbers) == pytest.approx(wanted, rel=2e-5, abs=floor), step
    assert not re.search(r"\b(nan|inf)\b", " ".join(" ".join(step) for step in steps))
    return len(keyed)
