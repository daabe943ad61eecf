rule begin_rerun:
    """For `--config rerun=METHOD`, mark the method's stored trials as replaced by new ones.

    This is done in a job so that a dry run, which runs no job, changes no trial. The job need not
    come before the solve jobs, since each new trial records which rerun it belongs to. The wildcard
    `run` is the id of one invocation of Snakemake.
    """
    input:
        recipe=recipes.begin_rerun,
    output:
        touch(f"{STATE}/reruns/{{experiment}}/{{run}}.begun"),
    log:
        f"{LOGS}/rerun/{{experiment}}.{{run}}.log",
    wildcard_constraints:
        run=jobs.run,  # so that the .begun files of earlier invocations are never rebuilt
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("begin_rerun", data="", outputs="")


rule aggregate_trials:
    """Collect an experiment's finished trials in trials.csv, and summarise them in summary.csv.

    The rule waits for this run's solve jobs and for `begin_rerun`, if there are any. It also lists
    the .done and .begun files of earlier runs, since Snakemake would otherwise see a changed list
    of inputs and run the rule again. The rule runs when ttcore rewrites its `recipe` input, as it
    does if the stored trials will differ from those in trials.csv.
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
        # Users share this file without the store, and it then refills the store. So it is
        # marked `update`, which keeps Snakemake from deleting it.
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
