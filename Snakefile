# Reproduce "Orthogonal Decomposition of Tensor Trains" (arXiv:2010.04202), or run a sweep.
#
# Data flows through the rules one way:
#
#     generate -> solve -> aggregate -> render, and the replication of the paper
#
# An experiment runs some methods on a grid of cells. A cell is one choice of a problem's
# parameters, and a trial is one method's attempt at one random tensor of a cell. Finished trials
# are kept in a store, results/_work/trials/, which `solve_trials` appends to and `aggregate_trials`
# reads. The store is no rule's output, so that Snakemake never deletes a trial.
#
# The rules after that list the files that they read in an input named `data`. Most rules also have
# an input named `recipe`. It is a small JSON file in .snakemake/ that holds the job's options, and
# no rule makes it. While Snakemake builds the graph, ttcore rewrites the recipe of each job whose
# options, code or files are not as results/_records/ says. Snakemake then runs that job, and all
# that follow from it.

from ttcore._pipeline.scheduling import Scheduling, stated_config
from ttcore.experiments.config import output_folder

IS_MODULE = workflow.snakefile != workflow.main_snakefile  # another workflow has imported this one
stated = stated_config(workflow, config, is_module=IS_MODULE)  # the user's config, not yet checked
RESULTS = output_folder(stated)
LOGS = f"{RESULTS}/_logs"
ENVIRONMENT = f"{workflow.current_basedir}/environment.yml"

jobs = Scheduling(workflow, RESULTS, is_module=IS_MODULE)
STATE = jobs.state  # a folder in .snakemake/, for recipes and the marks of finished jobs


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
        """The default target: run every experiment, and write its tables, figures and report."""
        input:
            f"{RESULTS}/REPORT.md",
            f"{RESULTS}/PAPER.md" if COMPARED else [],
            f"{RESULTS}/numbers.tex",
            expand(f"{RESULTS}/{{name}}/trials.csv", name=EXPERIMENTS),
            expand(f"{RESULTS}/{{name}}/summary.csv", name=EXPERIMENTS),
        localrule: True
