"""Describe a large dataset and take its files' checksums, once for all the jobs that read it."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.survey import survey

        survey(job)
