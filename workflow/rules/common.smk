TABLE_CODE = code("render/table*.py", "render/text.py", "render/labels.py")
FIGURE_CODE = code("render/figures/*.*", "render/text.py", "render/labels.py")


def reported(stem, endings, caption, category, **labels):
    """One output for each file ending, each listed in `snakemake --report`."""
    listing = {"caption": f"../report/{caption}.rst", "category": category}
    return [report(f"{stem}.{e}", labels={**labels, "format": e}, **listing) for e in endings]


def table_outputs(stem, layout):
    return reported(stem, TABLE_FORMATS, "table", "Tables", table="{experiment}", layout=layout)


def figure_outputs(stem):
    return reported(stem, plan.formats, "figure", "Figures", figure="{figure}")


wildcard_constraints:
    experiment="|".join(plan.experiments),
    figure="|".join([*plan.config.figures, "benchmark"]),


if not jobs.is_module:

    report: "../report/workflow.rst"

    onsuccess:
        plan.say_success()

    onerror:
        plan.say_error(log)
