"""A sweep through a real one-node SLURM, in a network namespace with only loopback."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest
from pipeline import SNAKEMAKE, copy_project, numbers, require, run, snakemake, write_sweep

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
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
JobCompType=jobcomp/filetxt
JobCompLoc={home}/jobs.txt
NodeName={host} NodeAddr=127.0.0.1 CPUs={cpus} RealMemory=16000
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

FAIL_ONCE = """
if sys.argv[1] == "solve" and not Path("has failed").exists():
    Path("has failed").touch()
    sys.exit(1)
"""

# This cluster has no accounts, and its jobs take seconds.
SITE = [
    "--slurm-no-account",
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
        (home / "slurm.conf").write_text(CONF.format(host=host, home=home, cpus=os.cpu_count()))
        for folder in ("state", "spool", "bin"):
            (home / folder).mkdir()
        # The job-step plugin drops SLURM_CONF before it calls srun.
        setting = f"SLURM_CONF={home}/slurm.conf"
        (home / "bin/srun").write_text(f'#!/bin/sh\n{setting} exec {shutil.which("srun")} "$@"\n')
        (home / "bin/srun").chmod(0o755)
        env = ["env", setting, f"PATH={home}/bin:{path}"]
        try:
            subprocess.run([*env, "unshare", "--net", "sh", "-ec", START], cwd=home, check=True)
            yield home, [*env, "nsenter", "--net", "-t", (home / "munged.pid").read_text().strip()]
        finally:
            daemons = [psutil.Process(int(file.read_text())) for file in home.glob("*.pid")]
            for daemon in daemons:
                daemon.terminate()
            psutil.wait_procs(daemons, timeout=10)


def test_a_sweep_on_slurm_matches_the_local_one_after_a_retry(cluster, tmp_path):
    home, login = cluster
    local, remote = copy_project(tmp_path / "local"), copy_project(tmp_path / "remote")
    snakemake(local, *write_sweep(local))
    with (remote / "ttcore/experiments/__main__.py").open("a") as stream:
        stream.write(FAIL_ONCE)
    run(
        remote,
        *login,
        *SNAKEMAKE,
        "--profile",
        "profiles/slurm",
        *SITE,
        *write_sweep(remote, batch_size=3),
    )
    assert numbers(remote) == numbers(local)

    record = (home / "jobs.txt").read_text()
    assert re.findall(r"JobState=(\w+)", record) == ["FAILED", "COMPLETED"]  # 12 rules a job
    first, second = map(int, re.findall(r"TimeLimit=(\d+)", record))
    assert second > first
