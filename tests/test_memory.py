"""The memory guard, under the cgroups of containers and cluster jobs."""

import numpy as np
import pytest

import ttcore
from ttcore import _memory

V1 = "36 32 0:33 {root} {mount} rw,relatime shared:9 - cgroup cgroup rw,memory\n"
V2 = "30 24 0:26 {root} {mount} rw,nosuid - cgroup2 cgroup2 rw,nsdelegate\n"


@pytest.mark.parametrize(
    ("mounted", "root", "groups", "files", "room"),
    [
        (V2, "/", "0::/", {"memory.max": 900}, 900),
        (V2, "/", "0::/a", {"a/memory.max": "max"}, None),
        (
            V2,
            "/",
            "0::/slurm/job_7/step_0",
            {
                "slurm/job_7/step_0/memory.max": "max",
                "slurm/job_7/memory.max": 900,
                "slurm/job_7/memory.current": 500,
                "slurm/job_7/memory.stat": "anon 300\ninactive_file 150\nactive_file 50",
                "slurm/job_8/memory.max": 1,
                "slurm/memory.max": 5000,
            },
            600,
        ),
        (
            V1,
            "/",
            "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/",
            {
                "slurm/job_7/step_0/memory.limit_in_bytes": 2**63 - 4096,
                "slurm/job_7/memory.limit_in_bytes": 900,
                "slurm/job_7/memory.usage_in_bytes": 100,
                "other/memory.limit_in_bytes": 1,
            },
            800,
        ),
        (V1, "/docker/c", "4:memory:/docker/c/job", {"job/memory.limit_in_bytes": 900}, 900),
    ],
    ids=["a container", "no limit", "nested", "version 1", "a mounted subtree"],
)
def test_the_tightest_limit_above_the_process_counts(tmp_path, mounted, root, groups, files, room):
    (tmp_path / "cgroup").write_text(groups)
    (tmp_path / "mountinfo").write_text(mounted.format(root=root, mount=tmp_path / "fs"))
    for name, content in files.items():
        (tmp_path / "fs" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "fs" / name).write_text(f"{content}\n")
    assert min(_memory.cgroup_room(tmp_path), default=None) == room


def test_the_guard_refuses_what_the_cgroup_would_kill(monkeypatch):
    monkeypatch.setattr(_memory, "cgroup_room", lambda: [10**8])
    with pytest.raises(ValueError, match="needs 200 MB, and 100 MB is free"):
        _memory.require_memory([25 * 10**6], "it")


@pytest.mark.parametrize(
    "fit",
    [
        lambda x: ttcore.decompose_network(x, "0-1,1-2,2-3,3-0"),
        lambda x: ttcore.decompose_symmetric(x, mask=np.broadcast_to(np.arange(300) % 2, x.shape)),
        lambda x: ttcore.decompose_odeco(x, mask=np.broadcast_to(np.eye(300) == 0, x.shape)),
        ttcore.fit_latent_model,
    ],
    ids=["network", "mask of numbers", "mask", "latent"],
)
def test_an_input_that_is_too_large_is_refused_from_its_shape(fit):
    """A pass over the entries would refuse them as NaN."""
    with pytest.raises(ValueError, match="too large"):
        fit(np.broadcast_to(np.nan, (300,) * 4))
