"""What puts an output out of date, shown on two made-up jobs with no Snakemake."""

import os
import shutil
import time

import pytest

from tailshift import InputError
from tailshift.core import files
from tailshift.pipeline import fingerprints, paths, receipts


class Chain:
    """`data.csv` makes `work/d/first`, which makes `work/d/second`."""

    def __init__(self, folder, data):
        self.folder, self.data = folder, data
        self.first, self.second = folder / "work/d/first", folder / "work/d/second"

    def job(self, output, inputs=(), user_files=()):
        return receipts.recording(
            self.folder, output.name, "v1", inputs=inputs, outputs=[output], user_files=user_files
        )

    def make_first(self):
        with self.job(self.first, user_files=[self.data]):
            files.write_text(self.first, self.data.read_text())

    def make_second(self):
        with self.job(self.second, [self.first]):
            files.write_text(self.second, self.first.read_text())

    def current(self):
        return [receipts.holds(self.folder, f, "v1", None) for f in (self.first, self.second)]

    def settle(self):
        files.write_text(self.folder / paths.RUN_ID, "run")
        receipts.settle(self.folder)


@pytest.fixture(params=[0, 3600], ids=["old files", "files just written"])
def chain(tmp_path, monkeypatch, request):
    monkeypatch.setattr(fingerprints, "_SETTLING_SECONDS", request.param)
    (data := tmp_path / "data.csv").write_text("warming")
    chain = Chain(tmp_path / "out", data)
    chain.make_first()
    chain.make_second()
    assert chain.current() == [True, True]
    return chain


def test_an_edit_that_keeps_the_size_and_the_time_is_noticed(chain):
    before = chain.data.stat()
    while chain.data.stat().st_ctime_ns == before.st_ctime_ns:
        chain.data.write_text("cooling")
    os.utime(chain.data, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert not chain.current()[0]
    chain.data.write_text("warming")
    assert chain.current() == [True, True]


def test_a_run_killed_between_two_jobs_leaves_the_second_due_however_new_it_looks(chain):
    chain.make_first()
    os.utime(chain.second, (time.time() + 9 * 3600,) * 2)
    assert chain.current() == [True, False]


def test_other_settings_other_inputs_and_other_content_are_noticed(chain):
    other = chain.first.with_name("other")
    assert receipts.holds(chain.folder, chain.second, "v1", [chain.first])
    assert not receipts.holds(chain.folder, chain.second, "v2", [chain.first])
    for inputs in ([], [other], [chain.first, other]):
        assert not receipts.holds(chain.folder, chain.second, "v1", inputs)
    chain.second.write_text("cooling")
    assert chain.current() == [True, False]


def test_a_failed_job_leaves_no_receipt(chain):
    with pytest.raises(ZeroDivisionError), chain.job(chain.first):
        raise ZeroDivisionError
    assert chain.current() == [False, False]


def test_an_input_edited_while_it_is_read_fails_the_job(chain):
    job = chain.job(chain.first, user_files=[chain.data])
    with pytest.raises(InputError, match="changed while it was being read"), job:
        chain.data.write_text("cooling now")
    chain.data.write_text("warming")
    assert not chain.current()[0]


@pytest.mark.parametrize("hours", [(9, 9), (-1, -2), (9, -9)])
def test_a_copy_with_any_times_is_current_and_gets_times_that_snakemake_accepts(chain, hours):
    copy = Chain(shutil.copytree(chain.folder, chain.folder.with_name("copy")), chain.data)
    for file, ahead in zip((copy.first, copy.second), hours, strict=True):
        os.utime(file, (time.time() + ahead * 3600,) * 2)
    copy.settle()
    assert copy.current() == [True, True]
    assert copy.first.stat().st_mtime <= copy.second.stat().st_mtime <= time.time()


def test_times_that_are_in_order_are_left_alone(chain):
    for file, when in ((chain.first, 1e9), (chain.second, 1.1e9)):
        os.utime(file, (when, when))
    chain.settle()
    assert (chain.first.stat().st_mtime, chain.second.stat().st_mtime) == (1e9, 1.1e9)


def test_a_touched_input_is_read_by_one_run_only(chain, monkeypatch):
    monkeypatch.setattr(fingerprints, "_SETTLING_SECONDS", 0)
    os.utime(chain.data, (1e9, 1e9))
    chain.settle()
    monkeypatch.delattr(fingerprints, "checksum")
    assert chain.current() == [True, True]
