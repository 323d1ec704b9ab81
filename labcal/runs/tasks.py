from labcal.jobs.registry import periodic
from labcal.runs.watched import Watcher

_watcher = Watcher()


@periodic(10)
def scan_watched_folders() -> None:
    _watcher.scan()
