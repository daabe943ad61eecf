"""A sweep through a real one-node SLURM, in a network namespace with only loopback."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from pipeline import (
    REPRODUCE,
    SNAKEMAKE,
    calls,
    copy_project,
    numbers,
    read_trials,
    require,
    run,
    snakemake,
    unruly,
    with_unruly_problem,
    write_sweep,
)

from ttcore.experiments import rebuild

TOOLS = ("slurmctld", "slurmd", "sbatch", "munged", "mungekey", "unshare", "nsenter", "ip")

CONF = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={home}/munge.sock
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=1
JobAcctGatherParams=OverMemoryKill
GresTypes=gpu
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
JobCompType=jobcomp/filetxt
JobCompLoc={home}/jobs.txt
NodeName={host} NodeAddr=127.0.0.1 CPUs=32 RealMemory=16000 Gres=gpu:1
PartitionName=debug Nodes=ALL Default=YES
"""

# SLURM's name look-ups need a second address on loopback.
START = """\
ip link set lo up
ip addr add 127.0.0.2/8 dev lo
mungekey --create --keyfile=munge.key
munged --socket=$PWD/munge.sock --key-file=$PWD/munge.key --pid-file=$PWD/munged.pid \\
    --log-file=$PWD/munged.log --seed-file=$PWD/munged.seed
slurmctld -c -L $PWD/slurmctld.log
slurmd -L $PWD/slurmd.log
"""

# This cluster's jobs take seconds.
SITE = [
    "--profile=profiles/slurm",
    "--slurm-init-seconds-before-status-checks=2",
    "--seconds-between-status-checks=2",
]


@pytest.fixture
def cluster():
    """The cluster's folder, and the words that run a command on its login node."""
    path = f"{os.environ['PATH']}:/usr/sbin:/sbin"
    missing = [tool for tool in TOOLS if not shutil.which(tool, path=path)]
    require(not missing, f"SLURM is not installed: missing {', '.join(missing)}")
    require(os.geteuid() == 0, "starting SLURM needs root")
    isolated = subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode == 0
    require(isolated, "a network namespace cannot be made here")

    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        home.chmod(0o755)
        host = socket.gethostname().partition(".")[0]
        (home / "slurm.conf").write_text(CONF.format(host=host, home=home))
        (home / "gres.conf").write_text("Name=gpu File=/dev/null\n")  # a stand-in
        for folder in ("state", "spool", "bin"):
            (home / folder).mkdir()
        # The job-step plugin drops SLURM_CONF before it calls srun.
        setting = f"SLURM_CONF={home}/slurm.conf"
        (home / "bin/srun").write_text(f'#!/bin/sh\n{setting} exec {shutil.which("srun")} "$@"\n')
        (home / "bin/sacctmgr").write_text("#!/bin/sh\necho 12345; echo 0042\n")  # our accounts
        for script in (home / "bin").iterdir():
            script.chmod(0o755)
        env = ["env", setting, f"PATH={home}/bin:{path}"]
        try:
            subprocess.run([*env, "unshare", "--net", "sh", "-ec", START], cwd=home, check=True)
            yield home, [*env, "nsenter", "--net", "-t", (home / "munged.pid").read_text().strip()]
        finally:
            daemons = [psutil.Process(int(file.read_text())) for file in home.glob("*.pid")]
            for daemon in daemons:
                daemon.terminate()
            psutil.wait_procs(daemons, timeout=10)


def slurm(login, folder, *arguments, **options):
    return run(folder, *login, *SNAKEMAKE, *SITE, *arguments, **options)


def ended_jobs(home):
    lines = (home / "jobs.txt").read_text().splitlines()
    return [dict(re.findall(r"(\w+)=(\S*)", line)) for line in lines]


def test_one_core_jobs_give_the_local_numbers(cluster, tmp_path):
    home, login = cluster
    local, remote = copy_project(tmp_path / "local"), copy_project(tmp_path / "remote")
    grid = {"n": 14, "ranks": [11, 11], "orthogonal": False, "sigma": [1e-6, 2e-6, 3e-6]}
    snakemake(local, *write_sweep(local, cases=None, grid=grid))
    sweep = write_sweep(remote, cases=None, grid=grid, batch_size=12)
    slurm(login, remote, *sweep, "--default-resources", "slurm_account=0042")
    assert numbers(remote) == numbers(local)
    wanted = {"JobState": "COMPLETED", "ProcCnt": "1", "TimeLimit": "3", "Account": "0042"}
    assert [{key: job[key] for key in wanted} for job in ended_jobs(home)] == [wanted] * 2
    assert all("mem=502M" in job["Tres"] for job in ended_jobs(home))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--default-resources", "slurm_account=theirs"], "SLURM refused the account (.*theirs"),
        (["--set-resources", "solve_trials:mem_mb=99000"], "SLURM refused the request: .*Memory"),
    ],
)
def test_a_refusal_is_named_at_the_end(cluster, tmp_path, flags, message):
    sweep = write_sweep(copy_project(tmp_path))
    output = slurm(cluster[1], tmp_path, *sweep, "--retries=0", *flags, check=False)
    assert re.search(message.replace("(", r"\("), output[-1000:])


def test_a_job_that_times_out_or_is_cancelled_loses_nothing(cluster, tmp_path):
    home, login = cluster
    sweep = unruly(with_unruly_problem(tmp_path), "late", trials=6)

    def interrupt(count, *command):
        """Once the job waits inside a trial."""
        while len(calls(tmp_path)) < count:
            assert not running.done(), running.result()
            time.sleep(0.1)
        job = run(tmp_path, *login, "squeue", "--noheader", "--states=R", "--format=%i").strip()
        run(tmp_path, *login, *(word.format(job) for word in command))

    with ThreadPoolExecutor() as pool:
        running = pool.submit(slurm, login, tmp_path, *sweep, "--retries=0", check=False)
        interrupt(4, "scontrol", "update", "JobId={}", "EndTime=now+1")
        assert re.search(r"SLURM job \d+ timed out", running.result()[-1000:])
        running = pool.submit(slurm, login, tmp_path, *sweep)
        interrupt(5, "scancel", "{}")
        (tmp_path / "mended").touch()
        running.result()
    assert read_trials(tmp_path)["status"].tolist() == ["ok"] * 6
    assert len(calls(tmp_path)) <= 6 + 2
    first, second, third = ended_jobs(home)
    states = [job["JobState"] for job in (first, second, third)]
    assert states == ["TIMEOUT", "CANCELLED", "COMPLETED"]
    assert int(third["TimeLimit"]) > int(second["TimeLimit"])


GREEDY = """
import os, time
import numpy as np

def solve(data, *, rng, hungry):
    with open("calls", "a") as calls:
        print(os.environ["OMP_NUM_THREADS"], os.environ.get("CUDA_VISIBLE_DEVICES"), file=calls)
    if rng.random() < hungry:
        hoard = np.ones(250_000_000)
        time.sleep(20)
    return data
"""


def greedy_sweep(folder):
    """Some of the trials of `greedy` take 2 GB."""
    (copy_project(folder) / "greedy.py").write_text(GREEDY)
    resources = {"mem_mb": 300, "seconds": 5, "threads": 4, "gpu": 1}
    method = {"call": "greedy.py:solve", "options": {"hungry": 0.5}, "resources": resources}
    top = {"methods": {"greedy": method}}
    return write_sweep(folder, top, methods=["greedy", "robust"], trials=10, grid={"sigma": 0})


def test_a_method_with_its_own_resources_outlives_a_memory_kill(cluster, tmp_path):
    home, login = cluster
    output = slurm(login, tmp_path, *greedy_sweep(tmp_path))
    assert "Exceeded job memory limit" in (home / "slurmd.log").read_text()
    trials = read_trials(tmp_path)
    hungry = [rebuild(row).rng.random() < 0.5 for _, row in trials[:10].iterrows()]
    assert sum(hungry) > 3  # more than there are attempts
    assert trials["status"].tolist() == ["crashed" if h else "ok" for h in hungry] + ["ok"] * 10
    assert "out of memory, in a job with mem_mb = 800" in output[-700:]
    threads = min(4, len(os.sched_getaffinity(0)))  # the node has fewer cores than it declares
    assert {tuple(call) for call in calls(tmp_path)} == {(str(threads), "0")}
    asked = {(job["ProcCnt"], re.search(r"mem=\w+", job["Tres"])[0]) for job in ended_jobs(home)}
    assert asked == {("4", "mem=800M"), ("1", "mem=500M")}


def test_a_memory_kill_with_no_retry_is_named_and_stays_a_row(cluster, tmp_path):
    output = slurm(cluster[1], tmp_path, *greedy_sweep(tmp_path), "--retries=0", check=False)
    assert "out of memory" in output[-700:]
    status = run(tmp_path, *REPRODUCE[:-1], "status", "--configfile", "sweep.yaml")
    assert "1 crashed" in status
