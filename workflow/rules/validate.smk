rule validate:
    input:
        compiled("records"),
        compiled("tails"),
        model=tiles("prepared"),
        observed=tiles("prepared", of=observations),
        observed_cube=cube(of=observations),
        breaks=breaks_to_leave_out(of=observations),
    output:
        result=paths.VALIDATION,
    params:
        job=this_run.job("validate"),
    log:
        "logs/validate+{dataset}.log",
    benchmark:
        "logs/benchmarks/validate+{dataset}.tsv"
    priority: 8
    threads: demands.pooled_threads
    resources:
        mem_mb=demands.dataset_memory,
        runtime=demands.minutes("validate"),
    conda:
        ENVIRONMENT
    shell:
        this_run.script("validate")


rule validation_maps:
    input:
        results=plan.outputs("validate"),
    output:
        maps=report(
            directory(paths.VALIDATION_MAPS),
            patterns=["{figure}.png"],
            caption="../report/validation.rst",
            category="validation",
        ),
    params:
        job=this_run.job("validation_maps"),
    log:
        "logs/validation_maps.log",
    benchmark:
        "logs/benchmarks/validation_maps.tsv"
    threads: 1
    resources:
        mem_mb=demands.run_memory,
        runtime=demands.fixed(30),
    conda:
        ENVIRONMENT
    shell:
        this_run.script("validation_maps")


# One job for all the models of a dataset, which share the observations and their years.
rule validate_models:
    input:
        compiled("records"),
        compiled("tails"),
        model=tiles("prepared"),
        cube=paths.CUBE,
        observed=tiles("prepared", of=observations),
        observed_cube=cube(of=observations),
        breaks=breaks_to_leave_out(of=observations),
    output:
        each=directory(paths.VALIDATIONS),
        scorecard=paths.result("scorecard.nc"),
        table=paths.result("scorecard.csv"),
    params:
        job=this_run.job("validate_models"),
    log:
        "logs/validate_models+{dataset}.log",
    benchmark:
        "logs/benchmarks/validate_models+{dataset}.tsv"
    wildcard_constraints:
        dataset=one_of(roles.collections(plan.config)),
    priority: 8
    threads: demands.pooled_threads
    resources:
        mem_mb=demands.dataset_memory,
        runtime=demands.minutes("validate_models"),
    conda:
        ENVIRONMENT
    shell:
        this_run.script("validate_models")
