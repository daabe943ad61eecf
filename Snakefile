# Reproduce "Orthogonal Decomposition of Tensor Trains" (arXiv:2010.04202), or run a sweep.

import json
import re

from ttcore.experiments.config import output_folder
from ttcore.experiments.problems._integrals import MOLECULES
from ttcore.experiments.running.jobs import jobs_folder
from ttcore._pipeline.scheduling import Scheduling
from ttcore._pipeline.wiring import Wiring, code

jobs = Scheduling(workflow)
# Lays --configfile and --config over config/config.yaml, and checks the result.
plan = None if jobs.is_cluster_job else Wiring(config, jobs)

RESULTS = output_folder(config)
JOBS, LOGS = jobs_folder(RESULTS), f"{RESULTS}/_logs"
ENVIRONMENT = f"{workflow.current_basedir}/environment.yml"


wildcard_constraints:
    group=r"[^/]+",
    job=jobs.job_names,


include: "workflow/rules/generate.smk"
include: "workflow/rules/solve.smk"


# A cluster job needs no other rule.
if plan:

    include: "workflow/rules/common.smk"
    include: "workflow/rules/aggregate.smk"
    include: "workflow/rules/render.smk"
    include: "workflow/rules/snapshot.smk"
    include: "workflow/rules/benchmark.smk"

    rule all:
        input:
            f"{RESULTS}/REPORT.md",
            f"{RESULTS}/PAPER.md" if plan.compared else [],
            f"{RESULTS}/numbers.tex",
            plan.data_files(plan.config.experiments),
            rules.render_report.input,
        localrule: True
