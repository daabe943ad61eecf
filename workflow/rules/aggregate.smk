rule aggregate_trials:
    """Gather an experiment's trials, and summarise each cell and method."""
    input:
        plan.job_marks,
    output:
        trials=f"{RESULTS}/{{experiment}}/trials.csv",
        summary=f"{RESULTS}/{{experiment}}/summary.csv",
    log:
        f"{LOGS}/aggregate/{{experiment}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        order=plan.aggregation_order,
        code=code(),
    shell:
        "{params.stage} {log:q} ttcore.experiments aggregate {params.order:q} {output.trials:q}"


rule compare_published:
    """Put each published number beside ours, with a verdict."""
    input:
        plan.data_files(plan.compared),
        plan.published_files(),
    output:
        comparison=report(
            f"{RESULTS}/comparison.csv",
            caption="../report/comparison.rst",
            category="Verdicts",
        ),
        noise_match=f"{RESULTS}/noise_match.csv",
    log:
        f"{LOGS}/compare.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        folder=subpath(output.comparison, parent=True),
        names=plan.compared,
        code=code(),
    shell:
        "{params.stage} {log:q} ttcore.experiments compare {params.folder:q} {params.names}"
