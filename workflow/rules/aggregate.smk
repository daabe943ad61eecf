rule aggregate_trials:
    """Gather an experiment's trials, and summarise each cell and method."""
    input:
        plan.trial_files,
    output:
        trials=f"{RESULTS}/{{experiment}}/trials.csv",
        summary=f"{RESULTS}/{{experiment}}/summary.csv",
    log:
        f"{LOGS}/aggregate/{{experiment}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        experiment=plan.experiment_file,
        work=lambda wildcards: WORK,
        folder=subpath(output.trials, parent=True),
        code=code(),
    shell:
        "stage {log:q} ttcore.experiments aggregate"
        " {params.experiment:q} {params.work:q} {params.folder:q}"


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
        folder=subpath(output.comparison, parent=True),
        names=plan.compared,
        code=code("experiments/analysis/comparison.py"),
    shell:
        "stage {log:q} ttcore.experiments compare {params.folder:q} {params.names}"
