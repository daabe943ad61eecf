rule solve_trials:
    """Run a job's trials, and score each answer.

    Each trial is appended to the store, in results/_work/trials/, as it finishes. The store is no
    job's output, and so Snakemake deletes no trial when a job fails. The output only marks the
    job's end. A `group` is the trials that the same experiments share, and a `job` is a part of it.
    """
    input:
        f"{RESULTS}/_work/jobs/{{group}}/{{job}}.instances",
    output:
        f"{STATE}/jobs/{{group}}/{{job}}.done",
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
        python=jobs.python,
        order=jobs.order,
        memory=jobs.granted_mb,
    shell:
        "{params.python} {log:q} ttcore.experiments solve"
        " {params.order:q} {input:q} {output:q} {params.memory}"
