"""Real labcal processes, and a Redis of the test's own. Benchmarks use these too."""

import os
import shutil
import socket
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest

ROOT = Path(__file__).parents[2]
PATIENCE_SECONDS = 120


def wait_for(condition, what=None):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (outcome := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(what() if what else "The condition never came true.")
        time.sleep(0.05)
    return outcome


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Process:
    def __init__(self, command, log, **options):
        self.log = log
        with log.open("wb") as output:
            self.popen = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, **options)

    @property
    def output(self):
        return self.log.read_text(encoding="utf-8", errors="replace")

    def said(self, words):
        """Waits for the words, and returns the rest of their line."""
        wait_for(lambda: words in self.output or self.popen.poll() is not None, lambda: self.output)
        assert words in self.output, self.output
        return self.output.partition(words)[2].partition("\n")[0].strip()

    def stop(self):
        self.popen.terminate()
        return self.popen.wait(PATIENCE_SECONDS)

    def kill(self):
        self.popen.kill()
        self.popen.wait()


class Install:
    """The `labcal` command on one data folder. Whatever it started is killed at the end of a `with`."""

    def __init__(self, folder, **variables):
        self.folder, self.data, self.processes = folder, folder / "data", []
        folder.mkdir(parents=True, exist_ok=True)
        foreign = ("LABCAL_", "DJANGO_", "DATABASE_URL", "CELERY_", "EMAIL_URL")
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        self.env |= {"LABCAL_DATA_DIR": str(self.data), "PYTHONPATH": str(ROOT)}
        self.env |= {name: str(value) for name, value in variables.items()}

    def run(self, *arguments, module="labcal"):
        command = [sys.executable, "-m", module, *map(str, arguments)]
        options = {"stdin": subprocess.DEVNULL, "capture_output": True, "encoding": "utf-8"}
        return subprocess.run(command, env=self.env, cwd=self.folder, timeout=PATIENCE_SECONDS, **options)

    def start(self, *arguments, stall_after_saving=None):
        """With a model's label, the process prints "stalled" and hangs in the transaction that first saves one."""
        program = ["tests.support._stalling", stall_after_saving] if stall_after_saving else ["labcal"]
        log = self.folder / f"{len(self.processes)}-{arguments[0]}.log"
        command = [sys.executable, "-m", *program, *map(str, arguments)]
        self.processes.append(Process(command, log, env=self.env, cwd=self.folder))
        return self.processes[-1]

    def serve(self, *arguments, **options):
        server = self.start("serve", "--port", 0, *arguments, **options)
        server.address = server.said("is serving at")
        return server

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()


class Redis:
    """Keeps nothing on disk, so every start is an empty one."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = Process(command, self.folder / "redis.log", cwd=self.folder)
        self.process.said("Ready to accept connections")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.process.kill()


@contextmanager
def new_postgres_database(server_url):
    import psycopg

    name = f"labcal_test_{uuid.uuid4().hex[:12]}"
    with psycopg.connect(server_url, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        try:
            yield _with_database(server_url, name)
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def _with_database(url, name):
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}/{name}?{parts.query}".rstrip("?")


@pytest.fixture
def new_install(tmp_path):
    """Makes an empty install on the kind of database that the suite runs on, or on SQLite if asked."""
    with ExitStack() as stack:

        def make(*, sqlite=False, **variables):
            if os.environ.get("DATABASE_URL") and not sqlite:
                variables["DATABASE_URL"] = stack.enter_context(new_postgres_database(os.environ["DATABASE_URL"]))
            return stack.enter_context(Install(tmp_path / uuid.uuid4().hex[:8], **variables))

        yield make


@pytest.fixture
def this_install(transactional_db, settings, tmp_path):
    """Processes on the test's own database, files and keys, so that it can prepare and inspect what they do."""
    name = settings.DATABASES["default"]["NAME"]
    url = os.environ.get("DATABASE_URL")
    with Install(
        tmp_path,
        DATABASE_URL=_with_database(url, name) if url else f"sqlite:///{name}",
        LABCAL_KEY_DIR=settings.KEY_DIR,
        LABCAL_CHECKPOINT_DIR=settings.CHECKPOINT_DIR,
        LABCAL_FILE_DIR=settings.MEDIA_ROOT,
        LABCAL_JOB_LEASE_SECONDS=2,
    ) as install:
        yield install


@pytest.fixture
def redis(this_install, tmp_path):
    """A broker for `this_install`, which turns it into a production install with separate workers."""
    if not shutil.which("redis-server") and not os.environ.get("CI"):
        pytest.skip("redis-server is not installed")
    with Redis(tmp_path) as server:
        this_install.env["CELERY_BROKER_URL"] = server.url
        yield server
