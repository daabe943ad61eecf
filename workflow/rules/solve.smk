rule solve_trials:
    """Run one batch of trials, and save each trial's scores in _work/ as soon as it finishes.

    ttcore plans batches for the trials that have not been run, or whose code has changed since. The
    wildcard `job` is a batch's id, and `group` names the experiments that need its trials. The
    output is an empty file that marks the batch's end.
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
        ttcore_mb=jobs.shared_mb,  # a local job's share of this machine's memory
    params:
        launch=jobs.launch,
        trials=jobs.order,
        memory=jobs.granted_mb,  # the limit that a cluster enforces, or 0
    shell:
        "{params.launch} {log:q} ttcore.experiments solve"
        " {params.trials:q} {input:q} {output:q} {params.memory}"
