"""The product's settings on a throwaway data folder, for pytest and mypy."""

import atexit
import gc
import os
import shutil
import tempfile
import uuid

_data_dir = tempfile.mkdtemp(prefix="labcal-test-")
atexit.register(shutil.rmtree, _data_dir, ignore_errors=True)

# A developer's own install must never be reached from a test.
for _name in [name for name in os.environ if name.startswith("LABCAL_") or name in ("CELERY_BROKER_URL", "EMAIL_URL")]:
    del os.environ[_name]
os.environ["LABCAL_DATA_DIR"] = _data_dir

# As the server runs: see labcal.cli.start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(20_000)

from labcal.site.settings import *  # noqa: E402, F403
from labcal.site.settings import DATABASES  # noqa: E402

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # skips the scan of static files for each new client

_database = DATABASES["default"]
_database["CONN_MAX_AGE"] = 0
if "sqlite" in _database["ENGINE"]:
    # A file, not memory, so that threads lock it as they do in a lab.
    _database["TEST"] = {"NAME": os.path.join(_data_dir, "test.sqlite3")}
    _database["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
else:
    _database["TEST"] = {"NAME": f"labcal_test_{uuid.uuid4().hex[:12]}"}
    _database["OPTIONS"]["options"] = "-c synchronous_commit=off"
