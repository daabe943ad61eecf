rule render_table:
    """Write a table of an experiment's methods side by side, as CSV, Markdown and LaTeX."""
    input:
        data=f"{RESULTS}/{{experiment}}/summary.csv",
        recipe=recipes.render_table,
    output:
        reported(tables(["{experiment}"]), "table", table="{experiment}", layout="all methods"),
    log:
        f"{LOGS}/render/{{experiment}}.table.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
        title=lambda wildcards: settings.titles[wildcards.experiment],
    shell:
        stage("render_table")


rule render_figure:
    """Draw one figure, from an experiment's summary or trials, the comparison or the benchmark."""
    input:
        data=lambda wildcards: in_results(figure_data(wildcards.figure)),
        recipe=lambda wildcards: recipes.render_figure(
            wildcards.figure, figure_data(wildcards.figure)
        ),
    output:
        reported(figures(["{figure}"]), "figure", figure="{figure}"),
    log:
        f"{LOGS}/render/{{figure}}.figure.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
        title=lambda wildcards: recipes.figures[wildcards.figure]["title"],
        caption=lambda wildcards: recipes.figures[wildcards.figure]["caption"],
    shell:
        stage("render_figure")


rule render_numbers:
    """Write numbers.tex, whose LaTeX macros let a paper quote any value of any summary.csv."""
    input:
        data=expand(f"{RESULTS}/{{name}}/summary.csv", name=recipes.summarised),
        recipe=recipes.render_numbers,
    output:
        f"{RESULTS}/numbers.tex",
    log:
        f"{LOGS}/render/numbers.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("render_numbers")


rule render_report:
    """Write REPORT.md: the comparison with the paper, every table and figure, and the versions."""
    input:
        data=[
            f"{RESULTS}/comparison.csv",
            *expand(f"{RESULTS}/{{name}}/summary.csv", name=EXPERIMENTS),
            *expand(f"{RESULTS}/{{name}}/failures.csv", name=EXPERIMENTS),
            *expand(f"{RESULTS}/{{name}}/provenance.json", name=EXPERIMENTS),
            *tables(PAPER_TABLES, "paper_"),
            *tables(PAPER_TABLES, "published_"),
            *tables(EXPERIMENTS),
            *figures(FIGURES),
        ],
        recipe=recipes.render_report,
    output:
        f"{RESULTS}/REPORT.md",
    log:
        f"{LOGS}/render/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("render_report")
