"""One worker means one core, and the user's own thread settings survive."""

import gc
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import cbwc_hep as cb
from cbwc_hep.counting.chunks.counting import Counting
from cbwc_hep.counting.workers.executors import make_executor


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_a_fill_uses_one_thread_and_restores_the_users_number(runs, monkeypatch):
    seen, add = set(), Counting.add

    def watched(self, chunk):
        seen.update(blas_threads())
        add(self, chunk)

    monkeypatch.setattr(Counting, "add", watched)
    with threadpool_limits(3, user_api="blas"):
        if blas_threads() != {3}:
            pytest.skip("This BLAS has no threads to set.")
        with ThreadPoolExecutor(3) as pool:
            cb.fill("run*.root", executor=pool)
        with pytest.raises(cb.InputError):
            cb.fill("run0.root", cb.Selection(protons="n_protons - 100"))
        assert (seen, blas_threads()) == ({1}, {3})


def test_only_the_workers_hide_their_inherited_objects_from_the_garbage_collector():
    before = gc.get_freeze_count()
    with make_executor(2, None, None) as (pool, _):
        assert pool.submit(gc.get_freeze_count).result() > before
    assert gc.get_freeze_count() == before
