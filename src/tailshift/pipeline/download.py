"""Fetch a dataset from its archive into the shared cache."""

import os
from dataclasses import asdict

from tailshift.analysis.tile.ingest import calendar_period
from tailshift.core import files
from tailshift.pipeline import paths
from tailshift.pipeline.environment import REFRESH_VARIABLE
from tailshift.pipeline.job import write_json
from tailshift.pipeline.plan import frozen_plan
from tailshift.sources.archives import fetch_dataset


def download(dataset: str) -> None:
    config = frozen_plan().config
    # The index, written last, is the rule's output; the files beside it are named in it by path.
    folder = paths.at(paths.DOWNLOAD, dataset=dataset).absolute()
    files.remove(folder)
    folder.mkdir(parents=True)
    fetched = fetch_dataset(
        config.datasets[dataset],
        config.downloads,
        period=calendar_period(config.period, config.year_start_month),
        folder=folder,
        refresh=bool(os.environ.get(REFRESH_VARIABLE)),
    )
    index = {
        "dataset": fetched.dataset.model_dump(mode="json", exclude_defaults=True),
        "retrievals": list(fetched.retrievals),
        "remarks": [asdict(remark) for remark in fetched.remarks],
    }
    write_json(paths.at(paths.DOWNLOAD_INDEX, dataset=dataset), index)
