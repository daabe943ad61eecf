rule generate_instances:
    """Draw the random factors from which the tensors of one batch of trials are built."""
    output:
        temp(f"{RESULTS}/_work/jobs/{{group}}/{{job}}.instances"),
    log:
        f"{LOGS}/generate/{{group}}/{{job}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
        trials=jobs.order,  # a JSON file that lists the batch's trials
    shell:
        "{params.launch} {log:q} ttcore.experiments generate {params.trials:q} {output:q}"
