"""Write the provenance, the report and the findings."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.report import report

        report(job)
