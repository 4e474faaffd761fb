"""Pods that are deleted, killed for memory, frozen or cut off in mid-query cost time, never rows."""

import shutil

from tests.chaos import faults, workloads
from tests.chaos.campaign import campaign
from tests.chaos.pods import on_pods
from tests.kubernetes.volumes import claim


def test_every_kind_of_fault_leaves_the_answers_whole(kubectl, node, tmp_path):
    scale, kinds = 0.02, faults.for_pods(kubectl)
    with claim(kubectl, "tables") as folder:
        shutil.copytree(workloads.generate(tmp_path / "tables", scale), folder, dirs_exist_ok=True)
        with on_pods(kubectl, "tables", str(folder)) as arena:
            queries = workloads.prepare(arena.spark, folder, scale, folder / "written", [9, 21])
            tally = campaign(arena, queries, kinds, seed=1, hits=len(kinds))
    assert set(+tally.hit) == set(kinds)
