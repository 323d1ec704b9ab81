"""Runs ../shared/run-cases with each `labcal` command in this process, which saves starting Python for each."""

import io
import runpy
import subprocess
import sys
import threading
import traceback
from contextlib import redirect_stderr, redirect_stdout

from labcal.cli.main import main

in_a_process = subprocess.run
one_at_a_time = threading.Lock()  # the output streams are the whole process's


def run(command, **options):
    if command[0] != "labcal":  # labcal opens a workbook in a process of its own
        return in_a_process(command, **options)
    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2)]
    with one_at_a_time, redirect_stdout(streams[0]), redirect_stderr(streams[1]):
        try:
            status = main(command[1:])
        except Exception:
            traceback.print_exc()
            status = 1
    return subprocess.CompletedProcess(command, status, *(each.buffer.getvalue().decode() for each in streams))


subprocess.run = run
sys.argv.pop(0)
runpy.run_path(sys.argv[0], run_name="__main__")
