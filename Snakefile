# Reproduce "Orthogonal Decomposition of Tensor Trains" (arXiv:2010.04202), or run a sweep.

import json

from ttcore.experiments.problems._integrals import MOLECULES
from ttcore.experiments.running.wiring import TABLE_FORMATS, Wiring, code, shell_prefix

# Lays --configfile and --config over config/config.yaml, and checks the result.
plan = Wiring(config)
RESULTS, WORK, LOGS = plan.results, plan.work, plan.logs
ENVIRONMENT = f"{workflow.basedir}/environment.yml"

PREFIX = shell_prefix(conda="conda" in map(str, workflow.deployment_settings.deployment_method))
shell.prefix("{PREFIX}")


report: "workflow/report/workflow.rst"


wildcard_constraints:
    cell="[0-9a-f]+",
    start=r"\d+",
    stop=r"\d+",
    method=r"\w+",
    experiment="|".join(plan.experiments),
    figure="|".join([*plan.config.figures, "benchmark"]),


include: "workflow/rules/common.smk"
include: "workflow/rules/generate.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/render.smk"
include: "workflow/rules/snapshot.smk"
include: "workflow/rules/benchmark.smk"


rule all:
    default_target: True
    input:
        f"{RESULTS}/REPORT.md",
        f"{RESULTS}/comparison.csv",
        plan.data_files(list(plan.experiments)),
        plan.table_files(),
        plan.figure_files("figures", plan.config.figures),
    localrule: True
