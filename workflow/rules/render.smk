rule render_table:
    """An experiment's methods side by side, as CSV, Markdown and LaTeX."""
    input:
        rules.aggregate_trials.output.summary,
    output:
        table_outputs("", "all methods"),
    log:
        f"{LOGS}/render/{{experiment}}.table.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        options=lambda wildcards: plan.table(wildcards.experiment),
        title=lambda wildcards: plan.config.titles[wildcards.experiment],
        code=RENDER_CODE,
    shell:
        "{params.stage} {log:q} ttcore.render table {params.options:q} {input:q} {output:q}"


use rule render_table as render_paper_table with:
    input:
        lambda wildcards: plan.data_files([plan.outputs.view(wildcards.experiment)], "summary"),
    output:
        table_outputs("paper_", "as published"),
    log:
        f"{LOGS}/render/{{experiment}}.paper_table.log",
    localrule: True
    params:
        options=lambda wildcards: plan.table(wildcards.experiment, wildcards.experiment),


use rule render_table as render_published_table with:
    input:
        rules.compare_published.output.comparison,
    output:
        table_outputs("published_", "beside the published numbers"),
    log:
        f"{LOGS}/render/{{experiment}}.published_table.log",
    localrule: True
    params:
        options=lambda wildcards: plan.table(wildcards.experiment, "published"),


rule render_figure:
    """One figure, in each format of the style."""
    input:
        lambda wildcards: plan.files(plan.figure(wildcards)["sources"]),
    output:
        reported(plan.figure_files("figures", ["{figure}"]), "figure", "Figures", figure="{figure}"),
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


rule render_numbers:
    """LaTeX macros that look up any summary value."""
    input:
        plan.data_files(plan.config.experiments, "summary"),
    output:
        f"{RESULTS}/numbers.tex",
    log:
        f"{LOGS}/render/numbers.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        code=RENDER_CODE,
    shell:
        "{params.stage} {log:q} ttcore.render macros {output:q} {input:q}"


rule render_report:
    """One page: the verdicts, the paper's tables and figures, our additions and the provenance."""
    input:
        plan.paper_files(),
        plan.table_files(plan.config.experiments),
        plan.figure_files("figures", plan.outputs.figures),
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
        code=RENDER_CODE,
    shell:
        "{params.stage} {log:q} ttcore.render report {params.contents:q} {output:q}"


use rule render_report as render_paper_report with:
    input:
        plan.paper_files(),
    output:
        f"{RESULTS}/PAPER.md",
    log:
        f"{LOGS}/render/paper.log",
    localrule: True
    params:
        contents=lambda wildcards: plan.contents(paper_only=True),


rule paper:
    """Section 7 alone: Tables 1 to 3, Figures 6 to 8 and the verdicts."""
    input:
        rules.render_paper_report.output,
    localrule: True
