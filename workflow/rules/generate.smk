rule generate_instances:
    """Draw the planted factors for a job's trials."""
    output:
        temp(f"{RESULTS}/_work/jobs/{{group}}/{{job}}.instances"),
    log:
        f"{LOGS}/generate/{{group}}/{{job}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        python=jobs.python,
        order=jobs.order,
    shell:
        "{params.python} {log:q} ttcore.experiments generate {params.order:q} {output:q}"
