rule begin_rerun:
    """With `rerun` in the config, note in the store that new trials supersede a method's old ones.

    This is a job, and no part of planning, so that a command which runs no job changes no trial.
    """
    input:
        recipe=recipes.begin_rerun,
    output:
        touch(f"{STATE}/reruns/{{experiment}}/{{run}}.begun"),
    log:
        f"{LOGS}/rerun/{{experiment}}.{{run}}.log",
    wildcard_constraints:
        run=jobs.run,  # the marks of earlier runs are not made again
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        python=jobs.python,
    shell:
        stage("begin_rerun", data="", outputs="")


rule aggregate_trials:
    """Gather an experiment's trials from the store, and summarise each cell and method."""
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
        # Finished trials live on in this file, so Snakemake must not delete it beforehand.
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
        python=jobs.python,
    shell:
        stage("aggregate_trials", data="")
