"""Draw the figures of a dataset's scorecard and of its projections."""

from tailshift.pipeline.job.entry import running_job

if __name__ == "__main__":
    with running_job() as job:
        from tailshift.pipeline.steps.model_figures import model_figures

        model_figures(job)
