"""Twenty people browse a real server, first while it is idle and then while it recalculates every batch.

    python benchmarks/load.py [--batches 200] [--seconds 60] [--pause 2] [--postgres URL]

Each opens a page, reads it for a random time (--pause seconds on average) and opens another. The install is the
embedded one, unless --postgres asks for PostgreSQL, Redis and a separate worker. The target is no error, and a p95
under 500 ms.
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection, HTTPException
from random import Random
from statistics import quantiles
from urllib.parse import urlencode, urlsplit

from invented_lab import COMPOUNDS, RUNS, InventedLab, busy, throwaway_install

PEOPLE = 20


def session_cookie(user):
    from django.test import Client

    client = Client()
    client.force_login(user)
    return client.cookies.output(attrs=[], header="", sep=";").strip()


def walk(lab, random):
    """As reviewers do: from a list to a batch, then through some of its compounds."""
    from django.urls import reverse

    while True:
        batch = random.choice(lab.batches)
        yield reverse(random.choice(["home", "batches", "calibrations", "trail"]))
        yield reverse("batch", args=[batch.pk])
        for number in random.sample(range(1, COMPOUNDS + 1), 3):
            yield f"{reverse('compound', args=[batch.pk])}?{urlencode({'name': f'Compound {number:03}'})}"


def browse(address, cookie, lab, seed, pause, until):
    """Each request's start, seconds and status."""
    random, visits = Random(seed), []
    connection = HTTPConnection(urlsplit(address).netloc, timeout=60)
    for path in walk(lab, random):
        time.sleep(random.uniform(0, 2 * pause))
        if (start := time.perf_counter()) > until:
            return visits
        try:
            connection.request("GET", path, headers={"Cookie": cookie})
            response = connection.getresponse()
            response.read()
            status = response.status
        except (OSError, HTTPException):
            connection.close()
            status = None
        visits.append((start, time.perf_counter() - start, status))


def measure(label, address, lab, cookies, args, while_true):
    until = time.perf_counter() + args.seconds
    with ThreadPoolExecutor(PEOPLE) as people:
        walks = [
            people.submit(browse, address, cookie, lab, f"{label} {seat}", args.pause, until)
            for seat, cookie in enumerate(cookies)
        ]
        while (ended := time.perf_counter()) < until and while_true():
            time.sleep(0.25)
    visits = [visit for each in walks for visit in each.result() if visit[0] <= ended]
    cuts = quantiles([1000 * seconds for _, seconds, _ in visits], n=100)
    errors = sum(status != 200 for *_, status in visits)
    print(f"{label:<15}{len(visits):>9}{errors:>8}{cuts[49]:>9.0f}{cuts[94]:>9.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--batches", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--pause", type=float, default=2)
    parser.add_argument("--postgres", metavar="URL")
    args = parser.parse_args()
    with throwaway_install(args.postgres) as install:
        lab = InventedLab()
        lab.fill(args.batches)
        address = install.serve().address
        for command in ("worker", "beat") if args.postgres else ():
            install.start(command).said("is running")
        cookies = [session_cookie(lab.reviewer) for _ in range(PEOPLE)]
        shape = "PostgreSQL, Redis and one worker" if args.postgres else "embedded"
        print(f"{PEOPLE} people, {args.batches} batches of {COMPOUNDS} compounds × {RUNS} runs, {shape}")
        print(f"{'':<15}{'requests':>9}{'errors':>8}{'p50 ms':>9}{'p95 ms':>9}")
        measure("idle", address, lab, cookies, args, lambda: True)
        lab.revise_method()
        lab.recalculate_all()
        measure("recalculating", address, lab, cookies, args, busy)


if __name__ == "__main__":
    main()
