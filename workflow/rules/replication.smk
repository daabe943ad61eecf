# The rules that compare our results with the paper's. They also read the published numbers in
# config/published/, and an edit to those rewrites their recipes.


rule compare_published:
    """Compare each published number with ours, if the config runs the paper's experiments."""
    input:
        data=expand(f"{RESULTS}/{{name}}/{{file}}.csv", name=COMPARED, file=["summary", "trials"]),
        recipe=recipes.compare_published,
    output:
        comparison=(
            report(f"{RESULTS}/comparison.csv", "../report/comparison.rst", "Verdicts")
            if COMPARED
            else f"{RESULTS}/comparison.csv"
        ),
        noise_match=f"{RESULTS}/noise_match.csv",
    log:
        f"{LOGS}/compare.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("compare_published")


rule render_paper_table:
    """Write one of the paper's Tables 1 to 3, with our numbers in the paper's layout."""
    input:
        data=lambda wildcards: f"{RESULTS}/{view(wildcards.experiment)}/summary.csv",
        recipe=recipes.render_paper_table,
    output:
        reported(
            tables(["{experiment}"], "paper_"),
            "table",
            table="{experiment}",
            layout="as published",
        ),
    log:
        f"{LOGS}/render/{{experiment}}.paper_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
        title=lambda wildcards: settings.titles[wildcards.experiment],
    shell:
        stage("render_paper_table")


rule render_published_table:
    """Write one of the paper's Tables 1 to 3, with our numbers beside the published ones."""
    input:
        data=f"{RESULTS}/comparison.csv",
        recipe=recipes.render_published_table,
    output:
        reported(
            tables(["{experiment}"], "published_"),
            "table",
            table="{experiment}",
            layout="beside the published numbers",
        ),
    log:
        f"{LOGS}/render/{{experiment}}.published_table.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
        title=lambda wildcards: settings.titles[wildcards.experiment],
    shell:
        stage("render_published_table")


rule render_paper_report:
    """Write PAPER.md, the part of the report that needs only the paper's own methods."""
    input:
        data=[
            f"{RESULTS}/comparison.csv",
            *expand(f"{RESULTS}/{{name}}/summary.csv", name=COMPARED),
            *expand(f"{RESULTS}/{{name}}/failures.csv", name=COMPARED),
            *expand(f"{RESULTS}/{{name}}/provenance.json", name=COMPARED),
            *tables(PAPER_TABLES, "paper_"),
            *tables(PAPER_TABLES, "published_"),
            *figures(replication.paper_figures),
        ],
        recipe=recipes.render_paper_report,
    output:
        f"{RESULTS}/PAPER.md",
    log:
        f"{LOGS}/render/paper.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("render_report")


rule paper:
    """Target: reproduce only the paper's Tables 1 to 3 and Figures 1 to 8, and compare them."""
    input:
        f"{RESULTS}/PAPER.md",
    localrule: True


rule render_article:
    """Typeset the replication article. This fails if the results contradict its conclusions."""
    input:
        data=[
            *in_results(["comparison.csv", "noise_match.csv"]),
            *expand(f"{RESULTS}/{{name}}/summary.csv", name=replication.compared),
            *in_results(file for f in replication.captions() for file in data_without_views(f)),
        ],
        recipe=lambda wildcards: recipes.render_article(data_without_views),
    output:
        f"{RESULTS}/article.pdf",
    log:
        f"{LOGS}/render/article.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("render_article")


rule article:
    """Target: build the replication article, article.pdf. No other target needs LaTeX."""
    input:
        f"{RESULTS}/article.pdf",
    localrule: True
