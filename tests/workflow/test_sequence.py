"""One folder goes through a seeded sequence of edits and mishaps, and never shows a stale result.

The first round has one of each. `TAILSHIFT_TEST_ROUNDS=40` adds rounds of a few, drawn at random,
and `TAILSHIFT_TEST_SEED` picks another sequence.
"""

import json
import os
import random
import shutil
import signal
import time
from contextlib import suppress

import numpy as np
import pytest
from support.runs import (
    BARE,
    assert_same_numbers,
    command,
    daily_noise,
    jobs_run,
    published,
    start,
    tailshift,
    wait_until,
    write_config,
    write_stations,
)

from tailshift.pipeline.verify import verify_folder

pytestmark = pytest.mark.workflow

ROUNDS = int(os.environ.get("TAILSHIFT_TEST_ROUNDS", "1"))
SEED = int(os.environ.get("TAILSHIFT_TEST_SEED", "0"))
USERS_FILES = ("notes.txt", "d/notes.txt", "work/d/notes.txt", "work/v/notes.txt", "logs/my.log")
HOUR = 3600


class Folder:
    def __init__(self, root, draw):
        self.root, self.draw, self.out = root, draw, root / "out"
        self.is_warming, self.period, self.variant = False, None, 0
        self.references, self.has_news = {}, True
        self.edit_data()
        for name in USERS_FILES:
            (self.out / name).parent.mkdir(parents=True, exist_ok=True)
            (self.out / name).write_text("mine")

    def arguments(self, out):
        d, other = self.block, write_stations(self.root, daily_noise(1, 22, seed=5), "other")
        both = {"d": d, "e": other, "w": {"from": "d"}, "x": {"from": "e"}}
        datasets, settings = [
            ({"d": d}, {}),
            ({"d": d}, {"compute": {"tile_size": 1}}),
            ({"d": d}, {"records": {"n_resamples": 99}}),
            ({"d": d}, {"screening": {"min_years": 22}}),
            # These two differ in nothing but the input of one rule.
            (both | {"v": {"from": "d"}}, {}),
            (both | {"v": {"from": "e"}}, {}),
        ][self.variant]
        config = write_config(self.root / "c.yaml", datasets, period=self.period, **BARE | settings)
        return ["run", config, "--out", out, "--cores", 1]

    def edit_data(self):
        """From warming to cooling or back, in a file of the same size and time."""
        self.is_warming, self.has_news = not self.is_warming, True
        table = daily_noise(2, 22) / 4 + 30
        table += np.linspace(-2, 2, len(table))[:, None] * (1 if self.is_warming else -1)
        self.block = write_stations(self.root, table)
        os.utime(self.root / "tmax.csv", (1e9, 1e9))

    def edit_period(self):
        self.period, self.has_news = None if self.period else [1982, 2002], True

    def edit_config(self):
        self.variant = {4: 5, 5: 0}.get(self.variant, self.draw.randrange(5))
        self.has_news = True

    def copy(self):
        """As `cp -r` does, with new times in the order of the copying."""
        copy = shutil.copytree(self.out, self.root / "copy", copy_function=shutil.copy)
        shutil.rmtree(self.out)
        self.out = copy.rename(self.root / f"out{self.draw.getrandbits(32)}")

    def set_times_ahead(self):
        for entry in self.out.rglob("*"):
            os.utime(entry, (time.time() + 9 * HOUR,) * 2)

    def scramble_times(self):
        for entry in sorted(self.root.rglob("*")):
            os.utime(entry, (time.time() + self.draw.uniform(-9, 9) * HOUR,) * 2)

    def lose_a_working_file(self):
        working = sorted(self.out.glob("work/d/**/*.nc")) + sorted(self.out.glob("work/_s*/d/*"))
        if working:
            self.draw.choice(working).write_bytes(b"cut short")
        self.has_news = True

    def dry_run(self):
        tailshift(*self.arguments(self.out), "--", "--dry-run", cwd=self.root)

    def kill(self):
        """Once a few jobs have begun, so that some outputs are new and some old."""
        n_jobs, owner = self.draw.randint(2, 5), self.out / "work/_run/id"
        before = owner.read_text()
        run = start(command(*self.arguments(self.out)), self.root)
        wait_until(
            lambda: (
                run.poll() is not None
                or (owner.read_text() != before and len(jobs_run(self.out)) >= n_jobs)
            )
        )
        with suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
        assert run.wait() in (0, -signal.SIGKILL)

    def run(self):
        said = tailshift(*self.arguments(self.out), cwd=self.root)
        assert self.has_news or not jobs_run(self.out), "file times alone made jobs rerun"
        self.has_news = False
        return said.stdout.partition("Report:")[0]

    def assert_equals_a_fresh_run(self, findings):
        state = (self.is_warming, bool(self.period), self.variant)
        fresh = self.root / "fresh" / "-".join(map(str, state))
        if state not in self.references:
            said = tailshift(*self.arguments(fresh), cwd=self.root)
            assert "compiling" not in said.stderr, "the first run has compiled everything"
            self.references[state] = said.stdout.partition("Report:")[0]
        assert findings == self.references[state]
        assert_same_numbers(self.out, fresh)
        ours, theirs = published(self.out), published(fresh)
        assert set(ours) - set(USERS_FILES) == set(theirs)
        assert all(ours[name] == theirs[name] for name in theirs if name.endswith(".csv"))
        for key in ("config", "datasets"):
            assert len({str(json.loads(f["provenance.json"])[key]) for f in (ours, theirs)}) == 1
        assert verify_folder(self.out).faults == []
        assert all((self.out / name).read_text() == "mine" for name in USERS_FILES)


def test_after_any_sequence_the_results_are_a_fresh_runs(tmp_path):
    draw = random.Random(SEED)
    folder = Folder(tmp_path, draw)
    first = folder.run()
    mishaps = [folder.dry_run, folder.copy, folder.kill, folder.scramble_times]
    actions = [folder.edit_data, folder.edit_period, *draw.sample(mishaps, 4)]
    actions.append(folder.set_times_ahead)
    anything = [*actions, *[folder.edit_config] * 3, folder.kill, folder.lose_a_working_file]
    for number in range(ROUNDS):
        print(number, *(action.__name__ for action in actions), flush=True)
        for action in actions:
            action()
        findings = folder.run()
        folder.assert_equals_a_fresh_run(findings)
        assert number or findings != first
        actions = draw.choices(anything, k=draw.randint(1, 5))
