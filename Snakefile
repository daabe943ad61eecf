# Reproduce "Orthogonal Decomposition of Tensor Trains" (arXiv:2010.04202), or run a sweep.
#
# The rules are the only description of the graph, and data flows through them one way:
#
#     generate -> solve -> aggregate -> render, and the replication of the paper
#
# A rule after `solve` lists the files that it reads as `data`. Its other input, `recipe`, is a
# small JSON file with the job's options, which no rule makes. ttcore rewrites a recipe when the
# job's options, code or files are no longer those recorded in results/_records/, and Snakemake
# then runs that job and all that follow from it.

from ttcore._pipeline.scheduling import Scheduling, stated_config
from ttcore.experiments.config import output_folder

IS_MODULE = workflow.snakefile != workflow.main_snakefile  # another workflow has imported this one
stated = stated_config(workflow, config, is_module=IS_MODULE)
RESULTS = output_folder(stated)
LOGS = f"{RESULTS}/_logs"
ENVIRONMENT = f"{workflow.current_basedir}/environment.yml"

jobs = Scheduling(workflow, RESULTS, is_module=IS_MODULE)
STATE = jobs.state  # a folder in .snakemake/


wildcard_constraints:
    group=r"[^/]+",
    job=jobs.job_names,


include: "workflow/rules/generate.smk"
include: "workflow/rules/solve.smk"


# A cluster job reads this file again, and needs only the two rules above.
if not jobs.is_cluster_job:

    include: "workflow/rules/common.smk"
    include: "workflow/rules/aggregate.smk"
    include: "workflow/rules/render.smk"
    include: "workflow/rules/replication.smk"
    include: "workflow/rules/benchmark.smk"
    include: "workflow/rules/snapshot.smk"
    include: "workflow/rules/export.smk"
    include: "workflow/rules/integrals.smk"

    rule all:
        input:
            f"{RESULTS}/REPORT.md",
            f"{RESULTS}/PAPER.md" if COMPARED else [],
            f"{RESULTS}/numbers.tex",
            expand(f"{RESULTS}/{{name}}/{{file}}.csv", name=EXPERIMENTS, file=["trials", "summary"]),
        localrule: True
