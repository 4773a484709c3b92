"""tailshift. Run it with `snakemake --cores all [--configfile CONFIG]`, or `tailshift run CONFIG`."""

# Unlike the `include:` directive, this keeps the included file's first rule as the default target.
workflow.include("workflow/Snakefile", overwrite_default_target=True)
