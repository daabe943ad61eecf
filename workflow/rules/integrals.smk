from ttcore.experiments.problems._integrals import MOLECULES


rule compute_integrals:
    """Compute a molecule's integrals again, to compare with those in ttcore/experiments/data/.

    This needs PySCF, which the package's `chemistry` extra installs.
    """
    input:
        recipe=recipes.compute_integrals,
    output:
        f"{RESULTS}/_integrals/{{molecule}}.npz",
    log:
        f"{LOGS}/integrals/{{molecule}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launch=jobs.launch,
    shell:
        stage("compute_integrals", data="")


rule integrals:
    """Target: compute the two-electron integrals of every molecule that ttcore ships."""
    input:
        expand(f"{RESULTS}/_integrals/{{molecule}}.npz", molecule=MOLECULES),
    localrule: True
