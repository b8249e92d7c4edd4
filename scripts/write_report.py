"""report.html, and its charts as SVG files."""

from contextlib import closing

from renalflow.pipeline.job import Job, run
from renalflow.pipeline.steps import CONTROL_DISCLOSURE, STAGED
from renalflow.project import write_text
from renalflow.publish.cache import Cache
from renalflow.publish.charts import draw
from renalflow.publish.published import Published
from renalflow.publish.renderer import Renderer
from renalflow.publish.report import report


def write_report(job: Job) -> None:
    cache = Cache(job.folder / "cache", job.stamp.software)
    with Published(job.paths, job.folder.parent / CONTROL_DISCLOSURE) as published, closing(Renderer()) as render:
        page, charts = report(published, lambda chart: draw(chart, cache, render))
    cache.forget_the_rest()
    files = {job.folder / STAGED / "charts" / f"{name}.svg": svg for name, svg in charts.items()}
    for outdated in set((job.folder / STAGED / "charts").glob("*.svg")) - set(files):
        outdated.unlink()
    for path, text in (files | {job.folder / STAGED / "report.html": page}).items():
        write_text(path, text)
        job.outputs.append(path)


if __name__ == "__main__":
    run(write_report)
