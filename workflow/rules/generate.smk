rule generate_instances:
    """Draw the planted factors for a job's trials."""
    output:
        temp(f"{JOBS}/{{group}}/{{job}}.instances"),
    log:
        f"{LOGS}/generate/{{group}}/{{job}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        order=jobs.order,
    shell:
        "{params.stage} {log:q} ttcore.experiments generate {params.order:q} {output:q}"
