"""Compare each of a dataset's many models with the observations, and rank them."""

from tailshift.analysis.many_models.each import merged_cautions, split_models
from tailshift.analysis.many_models.scorecard import scorecard, scorecard_table
from tailshift.core import files
from tailshift.core.errors import InputError
from tailshift.pipeline.job import store
from tailshift.pipeline.job.entry import Job
from tailshift.pipeline.job.schedulers import job_scheduler
from tailshift.pipeline.steps.validate import observed_tiles, write_validation
from tailshift.results.folder import open_result
from tailshift.results.reading import stated_cautions
from tailshift.results.writing import write_csv


def validate_models(job: Job) -> None:
    name, observed = job.wildcards["dataset"], observed_tiles(job)
    split = split_models(observed, list(map(open_result, job.input["model"])))
    validations, refused = {}, {}
    with files.atomic_folder(job.output["each"]) as folder, job_scheduler(job, single_pass=False):
        for number, (model, tiles) in enumerate(split.tiles.items(), 1):
            try:
                results = write_validation(job, model, observed, tiles, folder / f"{model}.nc")
                validations[model] = results.drop_dims("site")
            except InputError as error:
                refused[model] = str(error).removeprefix("validation: ")
            job.report_progress(0.99 * number / len(split.tiles))
        if not validations:
            raise InputError(f"validation: {next(iter(refused.values()))}")

    stated = {model: [f"Not compared: {why}"] for model, why in refused.items()}
    stated |= {model: stated_cautions(results) for model, results in validations.items()}
    cautions = [*split.cautions, *merged_cautions(stated)]
    card = scorecard(validations).assign_attrs(cautions="\n".join(cautions))
    layout = store.load_layout(job.input["cube"])
    title = f"The models of {name} against {card.attrs['observed']}"
    store.write_result(card, layout, job.output["scorecard"], title)
    write_csv(scorecard_table(card), job.output["table"])
