rule solve_trials:
    """Run a job's trials, and score each answer.

    The rows go to the store as they finish. The output only marks the job's end, so there is
    nothing for Snakemake to delete when a job fails.
    """
    input:
        f"{JOBS}/{{group}}/{{job}}.instances",
    output:
        f"{jobs.state}/jobs/{{group}}/{{job}}.done",
    log:
        f"{LOGS}/solve/{{group}}/{{job}}.log",
    conda:
        ENVIRONMENT
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory_mb,
        runtime=jobs.minutes,
        gpu=jobs.gpus,
        ttcore_mb=jobs.shared_mb,
    params:
        stage=jobs.stage,
        order=jobs.order,
        memory=jobs.granted_mb,
    shell:
        "{params.stage} {log:q} ttcore.experiments solve"
        " {params.order:q} {input:q} {output:q} {params.memory}"
