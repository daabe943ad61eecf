"""What the generate and solve rules ask of Snakemake, and what Snakemake asks about their jobs.

A cluster job reads the Snakefile again. It finds its own work in a file that the submitting run
wrote, so it neither checks the config nor plans, and an edit to either cannot change that work.
"""

import os
import re
import shlex
import sys
import time
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from ttcore._files import write_text
from ttcore._memory import free_bytes
from ttcore.experiments.cells import PROCESS_MB
from ttcore.experiments.locations import PACKAGE
from ttcore.experiments.running.jobs import Job

SHARED_MEMORY = "ttcore_mb"
"""The resource by which local jobs share memory. `mem_mb` would also cap requests to a cluster."""

DEFAULT_RATE = (100, 1)
"""Snakemake's, as jobs and seconds. No run of ours comes near it, and any other limit stays."""

ORDERS = Path(".snakemake", "ttcore")
"""Work that is too long for a command line is handed to a stage as a file here."""


class Scheduling:
    """Methods that take `wildcards` are meant as a rule's params or resources."""

    def __init__(self, workflow: Any) -> None:
        self.workflow, self.is_module = workflow, not workflow.modifier.is_main_snakefile()
        self.planned: Callable[[str, str], Job] | None = None
        self.run = f"{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}-{os.urandom(2).hex()}"
        self._read = cache(Job.read)
        if not self.is_module and workflow.resource_settings.cores is None:
            # A default profile that said `cores: all` would overrule the user's own profile.
            from snakemake.utils import available_cpu_count

            workflow.resource_settings.cores = available_cpu_count()
            workflow.register_resource("_cores", workflow.resource_settings.cores)
        for word in sys.argv:  # Snakemake reads the account 0042 as the number 42
            account = re.fullmatch(r"slurm_account=(0\d+)", word)
            if account and workflow.resource_settings.default_resources:
                workflow.resource_settings.default_resources["slurm_account"] = account[1]
        if SHARED_MEMORY not in workflow.global_resources:
            workflow.register_resource(SHARED_MEMORY, self.machine_mb)

    @property
    def is_cluster_job(self) -> bool:
        return bool(self.workflow.remote_exec) and not self.is_module

    @property
    def job_names(self) -> str:
        """Only this run's jobs match the rules. To Snakemake, an earlier one's mark is a file."""
        return rf"{self.run}-\d+" if self.workflow.is_main_process else r"[-0-9a-f]+"

    @cached_property
    def machine_mb(self) -> int:
        return max(free_bytes() // 10**6, PROCESS_MB)

    def lift_rate_limit(self) -> None:
        """Under its default limit on starts, Snakemake polls once a second for each job so far."""
        settings = self.workflow.scheduling_settings
        limit = getattr(settings, "max_jobs_per_timespan", None)
        if limit and (limit.max_jobs, limit.timespan) == DEFAULT_RATE and not self.is_module:
            settings.max_jobs_per_timespan = None

    def order(self, wildcards: Any) -> str:
        path = ORDERS / f"{wildcards.group}.{wildcards.job}.json"
        if self.workflow.is_main_process and not path.exists():
            self.hand_over(path, self._job(wildcards).to_json())
        return str(path)

    def hand_over(self, path: Path, content: str) -> None:
        if not self.workflow.dryrun:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_text(path, content)

    def memory_mb(self, wildcards: Any, attempt: int) -> int:
        return self._job(wildcards).request_mb(attempt)

    def shared_mb(self, wildcards: Any, attempt: int) -> int:
        """A job that needs more than the machine has runs alone."""
        is_local = self.workflow.local_exec
        return min(self.memory_mb(wildcards, attempt), self.machine_mb) if is_local else 0

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return self._job(wildcards).request_minutes(attempt)

    def _job(self, wildcards: Any) -> Job:
        if self.planned and self.workflow.is_main_process:
            return self.planned(wildcards.group, wildcards.job)
        return self._read(self.order(wildcards))

    def stage(self, wildcards: Any, threads: int) -> str:
        """The start of every rule's command. The rule adds its log, package and arguments.

        Snakemake does not track a parameter that takes `threads`, so moving ttcore reruns nothing.
        """
        conda = "conda" in map(str, self.workflow.deployment_settings.deployment_method)
        launcher = PACKAGE / "experiments" / "running" / "launch.py"
        return shlex.join(["python" if conda else sys.executable, "-P", str(launcher)])
