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
