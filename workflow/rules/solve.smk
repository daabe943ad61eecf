rule solve_trials:
    """Run a job's trials, and score each answer.

    The rows go to the store as they finish. The output only marks the job's end, so there is
    nothing for Snakemake to delete when a job fails.
    """
    input:
        f"{JOBS}/{{group}}/{{job}}.instances",
    output:
        f"{JOBS}/{{group}}/{{job}}.done",
    log:
        f"{LOGS}/solve/{{group}}/{{job}}.log",
    conda:
        ENVIRONMENT
    threads: 1  # more BLAS threads would change the last digits
    resources:
        mem_mb=jobs.memory_mb,
        runtime=jobs.minutes,
        ttcore_mb=jobs.shared_mb,
    params:
        stage=jobs.stage,
        order=jobs.order,
    shell:
        "{params.stage} {log:q} ttcore.experiments solve {params.order:q} {input:q} {output:q}"
