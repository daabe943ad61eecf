rule render_table:
    """An experiment's methods side by side, as CSV, Markdown and LaTeX."""
    input:
        rules.aggregate_trials.output.summary,
    output:
        table_outputs(f"{RESULTS}/{{experiment}}/table", "all methods"),
    log:
        f"{LOGS}/render/{{experiment}}.table.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        options=plan.table,
        title=lambda wildcards: plan.config.titles[wildcards.experiment],
        code=TABLE_CODE,
    shell:
        "{params.stage} {log:q} ttcore.render table {params.options:q} {input:q} {output:q}"


use rule render_table as render_paper_table with:
    output:
        table_outputs(f"{RESULTS}/{{experiment}}/paper_table", "as published"),
    log:
        f"{LOGS}/render/{{experiment}}.paper_table.log",
    params:
        stage=jobs.stage,
        options=plan.paper_table,
        title=lambda wildcards: plan.config.titles[wildcards.experiment],
        code=TABLE_CODE,


rule render_figure:
    """One figure, in each format of the style."""
    input:
        lambda wildcards: f"{RESULTS}/{plan.figure_source(wildcards.figure)}",
    output:
        figure_outputs(f"{RESULTS}/figures/{{figure}}"),
    log:
        f"{LOGS}/render/{{figure}}.figure.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        options=lambda wildcards: json.dumps(plan.figure(wildcards)),
        style=lambda wildcards: json.dumps(plan.config.style),
        title=lambda wildcards: plan.figure(wildcards)["title"],
        kind=lambda wildcards: plan.figure(wildcards).get("kind", "lines"),
        code=FIGURE_CODE,
    shell:
        "{params.stage} {log:q} ttcore.render figure"
        " {params.options:q} {params.style:q} {input:q} {output:q}"


rule render_report:
    """One page: the verdicts, then the tables and figures, then the provenance."""
    input:
        rules.compare_published.output,
        plan.table_files(),
        plan.figure_files("figures", plan.config.figures),
    output:
        f"{RESULTS}/REPORT.md",
    log:
        f"{LOGS}/render/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        contents=lambda wildcards: plan.contents(),
        code=code("render/*.py", "experiments/analysis/provenance.py"),
    shell:
        "{params.stage} {log:q} ttcore.render report {params.contents:q} {output:q}"
