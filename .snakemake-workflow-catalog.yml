# How the Snakemake workflow catalog presents this workflow.
usage:
  mandatory-flags:
    desc: >-
      Install the tailshift package beside Snakemake, in the version of the workflow. With these
      flags, the same command resumes a run that was killed.
    flags: --nolock --rerun-incomplete
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
