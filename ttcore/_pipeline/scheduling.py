"""What the rules ask of Snakemake, and what Snakemake asks about the solve jobs.

A cluster job reads the Snakefile again. It finds its own work in a file that the submitting run
wrote, so it neither checks the config nor plans, and an edit to either cannot change that work.

Only this module changes Snakemake's settings. It does so where a profile cannot: a workflow's
profile overrules the user's, whereas ours are defaults.
"""

import os
import re
import shlex
import sys
import time
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any, cast

from snakemake.io import Mtime, ancient
from snakemake.utils import available_cpu_count

from ttcore._files import write_text
from ttcore._memory import free_bytes
from ttcore._pipeline.other_flags import check_other_flags
from ttcore.experiments.cells import PROCESS_MB
from ttcore.experiments.locations import stable_hash, stage_command
from ttcore.experiments.running.jobs import Job
from ttcore.experiments.running.store import time_stamp
from ttcore.experiments.stated.files import check_or_exit, merge, read_stated
from ttcore.experiments.stated.flags import split_arguments

SHARED_MEMORY = "ttcore_mb"
"""The resource by which local jobs share memory. `mem_mb` would also cap requests to a cluster."""

UPDATED_FILES = ("trials.csv", "provenance.json")
"""The outputs that the rules mark with `update`."""

DEFAULT_RATE_LIMIT = (100, 1)
"""Snakemake's default limit on job starts, as (jobs, seconds). No run of ours comes near it."""


def stated_config(
    workflow: Any, config: Mapping[str, Any], *, is_module: bool
) -> Mapping[str, Any]:
    """The user's config, read again so that a value means the same in a file and in --config.

    `config` is Snakemake's reading. It serves if another workflow has handed it to ours, or if it
    came through a pipe, which can be read only once.
    """
    if is_module:
        return config
    settings = workflow.config_settings
    files, words = list(settings.configfiles), settings.config_args or []
    if workflow.is_main_process:
        given_files, given_words, _ = split_arguments(sys.argv[1:])
        if len(given_files) > len(files):  # Snakemake has kept only the last of a repeated flag
            files = [Path(file).absolute() for file in given_files]
        words = max(words, given_words, key=len)
        settings.configfiles, settings.config_args = files, words  # for the cluster's jobs
        check_or_exit(files, words)
    if all(map(Path.is_file, files)):
        return read_stated(files, words)
    return merge(config, read_stated([], words))


class Scheduling:
    """Snakemake's settings for this run, and each solve job's command and resources.

    Methods that take `wildcards` are meant as a rule's params or resources.

    Attributes
    ----------
    workflow : snakemake.workflow.Workflow
        The running workflow.
    is_module : bool
        Whether another workflow has imported ours as a module.
    state : str
        The folder for the jobs' orders (JSON files that describe their work), the recipes
        and the `.done` files. It is in `.snakemake/`, beside Snakemake's own notes on those files,
        so that the two are lost together.
    planned : callable or None
        Looks up a planned job by its group and name. `Sweep` sets it, except in a cluster job.
    deletes_outputs : bool
        Whether the importing workflow is deleting every output, trials.csv among them.
    run : str
        This run's id: its starting time and a random suffix.
    """

    def __init__(self, workflow: Any, output: str, *, is_module: bool) -> None:
        self.workflow, self.is_module = workflow, is_module
        self.state = f".snakemake/ttcore/{stable_hash(output)[:8]}"
        self.planned: Callable[[str, str], Job] | None = None
        self.run = f"{time_stamp(time.time())}-{os.urandom(2).hex()}"
        self._read = cache(Job.read)
        arguments = sys.argv[1:] if workflow.is_main_process else []
        warned_of = check_other_flags(arguments, is_module=is_module)
        self.deletes_outputs = "delete-all-output" in warned_of
        settings = workflow.resource_settings
        if not self.is_module and settings.cores is None and settings.nodes is None:
            settings.cores = available_cpu_count()
            workflow.register_resource("_cores", settings.cores)
        for word in sys.argv:  # Snakemake reads the account 0042 as the number 42
            account = re.fullmatch(r"slurm_account=(0\d+)", word)
            if account and settings.default_resources:
                settings.default_resources["slurm_account"] = account[1]
        if SHARED_MEMORY not in workflow.global_resources:
            workflow.register_resource(SHARED_MEMORY, self.machine_mb)

    @property
    def is_cluster_job(self) -> bool:
        return bool(self.workflow.remote_exec) and not self.is_module

    @property
    def keeps_old_work(self) -> bool:
        """Whether trials of earlier code are kept, because --rerun-triggers leaves out `code`."""
        return "code" not in map(str, self.workflow.dag_settings.rerun_triggers)

    @property
    def shows_progress(self) -> bool:
        """Whether to show our progress line in place of Snakemake's own output.

        It is not shown in a dry run, in a module, or if the user asks for more or less output.
        """
        output = self.workflow.output_settings
        asks = output.printshellcmds or output.verbose or output.quiet or output.dryrun
        return self.workflow.is_main_process and not (asks or self.is_module)

    @property
    def runs_jobs(self) -> bool:
        """Whether this command may run jobs, unlike a dry run, --dag, --summary or --report."""
        return self.workflow.executor_plugin is not None and not self.workflow.dryrun

    @property
    def has_closing_lines(self) -> bool:
        """Whether Snakemake will call our `onsuccess` or `onerror`, if it has jobs to run."""
        return self.runs_jobs and not (self.is_module or self.workflow.execution_settings.no_hooks)

    @property
    def cores(self) -> int:
        return int(self.workflow.resource_settings.cores or available_cpu_count())

    @property
    def is_for_cluster(self) -> bool:
        """Whether the solve jobs go to a cluster, or would if this were no dry run.

        A dry run is always local. It shows that it stands in for a cluster only by two settings
        that Snakemake gives every cluster run: threads for the local jobs, and a number of nodes.
        """
        workflow = self.workflow
        if workflow.dryrun:
            has_nodes = workflow.resource_settings.nodes is not None
            return has_nodes and bool(workflow.execution_settings.use_threads)
        return not workflow.local_exec

    @property
    def draws_rules(self) -> bool:
        """Whether Snakemake only draws the graph of the rules, by itself or in a report."""
        flags = {word.partition("=")[0] for word in sys.argv}
        return not flags.isdisjoint(["--rulegraph", "--filegraph", "--report"])

    @property
    def local_cores(self) -> int | None:
        """The number of cores that the solve jobs share, or None if they go to a cluster."""
        return None if self.is_for_cluster else self.cores

    @property
    def job_names(self) -> str:
        """A regex for the ids of the jobs in the graph.

        A run that plans has only its own, so that the `.done` files of earlier runs are not made
        again.
        """
        plans = self.workflow.is_main_process and not self.draws_rules
        return rf"{self.run}-\d+" if plans else r"[-0-9a-f]+"

    @cached_property
    def machine_mb(self) -> int:
        """The memory that local jobs share: what is free, and at least enough for one process."""
        return max(free_bytes() // 10**6, PROCESS_MB)

    def lift_rate_limit(self) -> None:
        """Remove Snakemake's default limit on job starts, but keep any other that the user set.

        Under any limit, Snakemake polls once a second for each job so far.
        """
        settings = self.workflow.scheduling_settings
        limit = getattr(settings, "max_jobs_per_timespan", None)
        if limit and (limit.max_jobs, limit.timespan) == DEFAULT_RATE_LIMIT and not self.is_module:
            settings.max_jobs_per_timespan = None

    def update_in_place(self, results: Path) -> None:
        """Have Snakemake leave the outputs marked `update` under `results` alone, with no backup.

        Our jobs replace a file whole or not at all, and so need none. Snakemake's backup of
        ../../results/e/trials.csv would land on results/e/trials.csv, and restoring one on a full
        disk would cut the table short.
        """

        def replace_for_results(name: str) -> None:
            theirs = getattr(self.workflow.persistence, name)

            def choose(path: Path) -> Any:
                is_ours = path.parent.parent == results and path.name in UPDATED_FILES
                # Snakemake deletes a failed job's output unless it is told that it was restored.
                return path.exists() if is_ours else theirs(path)

            setattr(self.workflow.persistence, name, choose)

        for name in ("backup_output", "restore_output", "cleanup_backup"):
            replace_for_results(name)

    def assume_time(self, path: str, seconds: float) -> None:
        """Have Snakemake plan as if a file had this modification time. The file is not touched."""
        self.workflow.iocache.mtime[path] = Mtime(local=seconds)

    @staticmethod
    def ancient(path: str) -> str:
        """Mark an input, so that its modification time makes no job run."""
        return cast(str, ancient(path))

    def order(self, wildcards: Any) -> str:
        """The path of a solve job's order, which is written if it does not exist yet."""
        path = self._order_path(wildcards)
        if not self.workflow.dryrun and not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_text(path, self._job(wildcards).to_json())
        return str(path)

    def threads(self, wildcards: Any) -> int:
        """A job's threads: one unless its method states more, as threads change the last digits."""
        return int(self._job(wildcards).resources.get("threads", 1))

    def gpus(self, wildcards: Any) -> int | None:
        return int(self._job(wildcards).resources.get("gpu", 0)) or None

    def memory_mb(self, wildcards: Any, attempt: int) -> int:
        return self._job(wildcards).request_mb(attempt)

    def shared_mb(self, wildcards: Any, attempt: int) -> int:
        """A local job's claim on the shared memory. One too large for the machine runs alone."""
        claim = min(self.memory_mb(wildcards, attempt), self.machine_mb)
        return 0 if self.is_for_cluster else claim

    def granted_mb(self, wildcards: Any, resources: Any) -> int:
        """The memory that a cluster holds this job to, or 0 if it runs here."""
        return int(resources.mem_mb) if self.workflow.remote_exec else 0

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return self._job(wildcards).request_minutes(attempt)

    def launch(self, wildcards: Any, threads: int) -> str:
        """The start of every rule's command. The rule adds its log, package and arguments.

        Snakemake does not track a parameter that takes `threads`, so moving ttcore reruns nothing.
        """
        conda = "conda" in map(str, self.workflow.deployment_settings.deployment_method)
        return shlex.join(stage_command(python="python" if conda else sys.executable))

    def _order_path(self, wildcards: Any) -> Path:
        return Path(self.state, "orders", f"{wildcards.group}.{wildcards.job}.json")

    def _job(self, wildcards: Any) -> Job:
        if self.planned and wildcards.job.startswith(self.run):
            return self.planned(wildcards.group, wildcards.job)
        return self._read(self._order_path(wildcards))
