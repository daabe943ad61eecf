rule begin_rerun:
    """For `--config rerun=METHOD`, mark that method's trials in the store as superseded.

    A job does this so that a dry run, which runs no job, changes no trial. It need not come before
    the solve jobs, since their trials are marked as new in any case. The wildcard `run` is the id
    of one invocation of Snakemake.
    """
    input:
        recipe=recipes.begin_rerun,
    output:
        touch(f"{STATE}/reruns/{{experiment}}/{{run}}.begun"),
    log:
        f"{LOGS}/rerun/{{experiment}}.{{run}}.log",
    wildcard_constraints:
        run=jobs.run,  # an earlier invocation's mark must exist already, and is never rebuilt
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("begin_rerun", data="", outputs="")


rule aggregate_trials:
    """Gather an experiment's trials from the store, and summarise each cell and method.

    It waits for this run's solve jobs and for `begin_rerun`, if there are any. It also lists the
    marks of earlier runs, so that its list of inputs does not change from one run to the next. Its
    recipe is rewritten whenever the store's trials will differ from those in trials.csv.
    """
    input:
        solved=lambda wildcards: [
            ancient(f"{STATE}/jobs/{group}/{job}.done")
            for group, job in sweep.solve_jobs(wildcards.experiment)
        ],
        rerun=lambda wildcards: [
            ancient(f"{STATE}/reruns/{wildcards.experiment}/{run}.begun")
            for run in sweep.rerunning_runs(wildcards.experiment)
        ],
        recipe=recipes.aggregate_trials,
    output:
        # The store is only a cache, which trials.csv can refill. So Snakemake must not delete this.
        trials=update(f"{RESULTS}/{{experiment}}/trials.csv"),
        summary=f"{RESULTS}/{{experiment}}/summary.csv",
        failures=f"{RESULTS}/{{experiment}}/failures.csv",
        provenance=update(f"{RESULTS}/{{experiment}}/provenance.json"),
    log:
        f"{LOGS}/aggregate/{{experiment}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("aggregate_trials", data="")
