"""Project a model's extremes, or those of many models."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.project import project

        project(job)
