rule aggregate_trials:
    """Gather an experiment's trials from the store, and summarise each cell and method."""
    input:
        solved=lambda wildcards: [
            ancient(f"{STATE}/jobs/{group}/{job}.done")
            for group, job in sweep.solve_jobs(wildcards.experiment)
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
        stage("aggregate_trials", reads_data=False)
