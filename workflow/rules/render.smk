rule render_table:
    """An experiment's methods side by side, as CSV, Markdown and LaTeX."""
    input:
        lambda wildcards: plan.inputs(steps.table(wildcards.experiment)),
    output:
        table_outputs("", "all methods"),
    log:
        f"{LOGS}/render/{{experiment}}.table.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        step=lambda wildcards: plan.command(steps.table(wildcards.experiment)),
        title=lambda wildcards: plan.config.titles[wildcards.experiment],
    shell:
        "{params.stage} {log:q} {params.step}"


use rule render_table as render_paper_table with:
    input:
        lambda wildcards: plan.inputs(steps.table(wildcards.experiment, "paper")),
    output:
        table_outputs("paper_", "as published"),
    log:
        f"{LOGS}/render/{{experiment}}.paper_table.log",
    localrule: True
    params:
        step=lambda wildcards: plan.command(steps.table(wildcards.experiment, "paper")),


use rule render_table as render_published_table with:
    input:
        lambda wildcards: plan.inputs(steps.table(wildcards.experiment, "published")),
    output:
        table_outputs("published_", "beside the published numbers"),
    log:
        f"{LOGS}/render/{{experiment}}.published_table.log",
    localrule: True
    params:
        step=lambda wildcards: plan.command(steps.table(wildcards.experiment, "published")),


rule render_figure:
    """One figure, in each format of the style."""
    input:
        lambda wildcards: plan.inputs(steps.figure(wildcards.figure)),
    output:
        reported(
            steps.figure_files("figures", ["{figure}"]), "figure", "Figures", figure="{figure}"
        ),
    log:
        f"{LOGS}/render/{{figure}}.figure.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        step=lambda wildcards: plan.command(steps.figure(wildcards.figure)),
        title=lambda wildcards: steps.figures[wildcards.figure]["title"],
        kind=lambda wildcards: steps.figures[wildcards.figure].get("kind", "lines"),
    shell:
        "{params.stage} {log:q} {params.step}"


rule render_numbers:
    """LaTeX macros that look up any summary value."""
    input:
        lambda wildcards: plan.inputs(steps.numbers()),
    output:
        f"{RESULTS}/numbers.tex",
    log:
        f"{LOGS}/render/numbers.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        step=lambda wildcards: plan.command(steps.numbers()),
    shell:
        "{params.stage} {log:q} {params.step}"


rule render_report:
    """One page: the verdicts, the paper's tables and figures, our additions and the provenance."""
    input:
        lambda wildcards: plan.inputs(steps.report()),
    output:
        f"{RESULTS}/REPORT.md",
    log:
        f"{LOGS}/render/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        step=lambda wildcards: plan.command(steps.report()),
    shell:
        "{params.stage} {log:q} {params.step}"


use rule render_report as render_paper_report with:
    input:
        lambda wildcards: plan.inputs(steps.report(paper_only=True)),
    output:
        f"{RESULTS}/PAPER.md",
    log:
        f"{LOGS}/render/paper.log",
    localrule: True
    params:
        step=lambda wildcards: plan.command(steps.report(paper_only=True)),


rule paper:
    """Section 7 alone: Tables 1 to 3, Figures 6 to 8 and the verdicts."""
    input:
        rules.render_paper_report.output,
    localrule: True
