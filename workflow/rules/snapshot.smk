rule snapshot:
    """Copy the report, the summaries, the PNGs and the figures' data to reference/.

    That folder is not a declared output, or `redraw` would run every trial to rebuild it.
    """
    input:
        lambda wildcards: plan.inputs(steps.snapshot()),
    log:
        f"{LOGS}/snapshot.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stage=jobs.stage,
        step=lambda wildcards: plan.command(steps.snapshot()),
    shell:
        "{params.stage} {log:q} {params.step}"


use rule render_figure as redraw_figure with:
    input:
        lambda wildcards: plan.inputs(steps.figure(wildcards.figure, "redrawn")),
    output:
        plan.files(steps.figure_files("redrawn", ["{figure}"])),
    log:
        f"{LOGS}/redraw/{{figure}}.log",
    localrule: True
    params:
        step=lambda wildcards: plan.command(steps.figure(wildcards.figure, "redrawn")),


rule redraw:
    """Draw every figure from the snapshot, in the config's style, without running a trial."""
    input:
        lambda wildcards: plan.files(steps.redrawn_files()),
    localrule: True
