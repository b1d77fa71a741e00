"""Time Cellwire and its peers on the same work, check that they agree, and print a table.

Each peer is installed from PyPI into an environment of its own on first use. The status is 1 if
a peer fails or its answer disagrees with Cellwire's; a missed target is only reported.
"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

import platformdirs
from peers import report
from peers.contests import CONTESTS
from peers.judge import Settings, run_contest
from peers.waiting import measure_studies, measure_waiting

LISTS = {"studies": measure_studies, "waiting": measure_waiting}
WORKS = [*CONTESTS, *LISTS]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("work", nargs="*", metavar="WORK", help=f"any of {', '.join(WORKS)}; by default all")
    add("--only", metavar="TOOL", action="append", help="leave out the other peers; repeatable")
    add("--quick", action="store_true", help="a tenth of the steps, to see that everything runs")
    add("--cpu-time", action="store_true", help="time one-core work by CPU, on a busy machine")
    add(
        "--environments",
        type=Path,
        metavar="DIR",
        default=os.environ.get("CELLWIRE_PEERS") or platformdirs.user_cache_dir("cellwire-peers"),
        help="where the peers are installed (default: $CELLWIRE_PEERS, or the user's cache)",
    )
    given = parser.parse_args()
    tools = sorted({peer.tool for contest in CONTESTS.values() for peer in contest.peers})
    for kind, names, known in [("work", given.work, WORKS), ("tool", given.only or [], tools)]:
        for name in set(names) - set(known):
            parser.error(f"there is no {kind} {name!r}. Choose from: {', '.join(known)}.")
    return given


def main() -> int:
    given = arguments()
    settings, works = Settings(given.environments, given.quick, given.cpu_time), given.work or WORKS
    standings = {}
    for contest in (CONTESTS[name] for name in works if name in CONTESTS):
        peers = tuple(peer for peer in contest.peers if peer.tool in (given.only or [peer.tool]))
        standings[contest.title] = list(run_contest(replace(contest, peers=peers), settings))
    everyone = [standing for contest in standings.values() for standing in contest]
    if standings:
        print(report.standings_table(standings), report.method(everyone, settings), sep="\n\n")
        print(flush=True)
    for name in (name for name in LISTS if name in works):
        rows = [[*line[:3], report.verdict(line.met)] for line in LISTS[name](settings)]
        print(report.table([name, "measured", "target", ""], rows), end="\n\n", flush=True)
    print(report.hardware())
    wrong = [f"{each.entry.label} ({each.entry.function})" for each in everyone if each.disagrees]
    if wrong:
        print(f"These failed, or disagree with Cellwire: {', '.join(wrong)}.", file=sys.stderr)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
