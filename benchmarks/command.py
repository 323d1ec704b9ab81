"""The whole of `labcal evaluate --json` against a pandas and statsmodels script, from process start to JSON.

python benchmarks/command.py
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from labcal.demo.invent_sized import LEVELS, sized

SCRIPT = """
import json, sys, tomllib
import numpy as np, pandas as pd, statsmodels.api as sm
from scipy import stats

with open(sys.argv[2], "rb") as file:
    method = tomllib.load(file)
peaks = pd.read_csv(sys.argv[1])
areas = peaks.pivot(index="run", columns="compound", values="area")
levels = peaks.drop_duplicates("run").set_index("run").level.map(method["levels"]).dropna()
x, results = levels.to_numpy() / 10, []
for compound in method["compound"]:
    if "internal_standard" in compound:
        y = areas[compound["name"]] / areas[compound["internal_standard"]]
        fit = sm.WLS(y[levels.index].to_numpy(), np.vander(x, 3, increasing=True), weights=1 / x).fit()
        (c0, c1, c2), covariance, t = fit.params, fit.cov_params(), stats.t.ppf(0.975, fit.df_resid)
        for run, response in y.items():
            root = min(np.roots([c2, c1, c0 - response]).real, key=abs)
            g = np.array([1, root, root**2])
            half = t * np.sqrt(fit.scale * abs(root) + g @ covariance @ g) / abs(c1 + 2 * c2 * root)
            results.append({"run": run, "compound": compound["name"], "concentration": 10 * root,
                            "interval": [10 * (root - half), 10 * (root + half)]})
json.dump({"results": results}, sys.stdout)
"""


def timed(command: list[str]) -> tuple[float, dict[tuple[str, str], float]]:
    """The best of five by the clock, and the concentrations printed."""
    best = math.inf
    for _ in range(5):
        start = time.perf_counter()
        output = subprocess.run(command, capture_output=True, check=True).stdout
        best = min(best, time.perf_counter() - start)
    return best, {(each["run"], each["compound"]): each["concentration"] for each in json.loads(output)["results"]}


def main() -> None:
    labcal = str(Path(sys.executable).with_name("labcal"))
    for compounds, samples in ((10, 20), (200, 100)):
        batch = sized(compounds, len(LEVELS) + samples, qc=False)
        with tempfile.TemporaryDirectory() as folder:
            export, method = Path(folder, "peaks.csv"), Path(folder, "method.toml")
            export.write_bytes(batch.export.data)
            method.write_bytes(batch.method_file.data)
            theirs, expected = timed([sys.executable, "-c", SCRIPT, str(export), str(method)])
            ours, found = timed([labcal, "evaluate", str(export), "--method", str(method), "--json"])
        if any(not math.isclose(found[key], value, rel_tol=1e-7) for key, value in expected.items()):
            raise SystemExit("The two disagree.")
        print(f"{compounds} compounds × {len(LEVELS)} levels × {samples} samples (same results)")
        print(f"  pandas and statsmodels  {theirs:5.2f} s")
        print(f"  labcal evaluate --json  {ours:5.2f} s  {theirs / ours:4.1f} times as fast")


if __name__ == "__main__":
    main()
