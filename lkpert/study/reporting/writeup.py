"""Files for a write-up, under stable names in `output_dir`."""

from __future__ import annotations

import json
import os
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timezone
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from lkpert.errors import InputError
from lkpert.study.machine import describe_machine, versions
from lkpert.study.reporting.formats import Table, as_csv, flat
from lkpert.study.sources import Sources, folder_name

if TYPE_CHECKING:
    from matplotlib.animation import Animation
    from matplotlib.axes import Axes


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield draft
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="\n")


class WriteUp:
    """A study's `save`. Each instance has a folder; what covers several goes into `folder` as well."""

    def __init__(self, root: Path, sources: Sources, facts: dict[str, Any]) -> None:
        self._root, self._sources, self._facts = root, sources, facts
        self.folder = root / sources.group

    def _path(self, instance: str | None, name: str, suffix: str) -> Path:
        if instance is not None and instance not in self._sources.folders:
            raise InputError(f"the study has no instance {instance!r}")
        folder = self.folder if instance is None else self._root / self._sources.folders[instance]
        return folder / f"{folder_name(name)}{suffix}"

    def _parts(self, frame: pd.DataFrame) -> Iterator[tuple[str | None, pd.DataFrame]]:
        names = flat(frame).get("instance")
        yield None, frame
        if len(self._sources.folders) > 1 and isinstance(names, pd.Series):
            for instance in names.unique():
                if instance in self._sources.folders:
                    yield str(instance), frame[(names == instance).to_numpy()]

    def table(self, name: str, frame: pd.DataFrame, *, width: float | None = None) -> Table:
        """Write NAME.csv, NAME.tex and NAME.md, and return the table for display.

        An index that names the rows becomes the first columns. `width` is the LaTeX's, in points.
        """
        for instance, rows in self._parts(frame):
            table = Table(rows)
            texts = {".csv": as_csv(rows), ".tex": table.latex(width), ".md": table.markdown()}
            for suffix, text in texts.items():
                write_text(self._path(instance, name, suffix), text)
        return Table(frame)

    def trials(self, name: str, trials: pd.DataFrame) -> None:
        """Write NAME_trials.csv, and NAME_record.json with the seeds, settings, versions and machines."""
        for instance, rows in self._parts(trials):
            write_text(self._path(instance, name, "_trials.csv"), as_csv(rows))
            record = json.dumps(self._record(rows), indent=1, ensure_ascii=False)
            write_text(self._path(instance, name, "_record.json"), record + "\n")

    def _record(self, trials: pd.DataFrame) -> dict[str, Any]:
        instances = trials.drop_duplicates("instance")
        arms = trials.reindex(columns=["instance", "method", "settings", "basis"]).astype(object)
        settings = {}
        for trial in arms.fillna({"basis": "{}"}).drop_duplicates().to_dict("records"):
            chosen, basis = json.loads(trial["settings"]), json.loads(trial["basis"])
            if "budget" in basis:  # one for each seed
                chosen = {name: value for name, value in chosen.items() if name not in ("time_limit", "work")}
            arm = {"instance": trial["instance"], "method": trial["method"], "settings": chosen}
            settings[json.dumps(arm)] = arm
        return {
            "written": datetime.now(timezone.utc).isoformat(timespec="seconds"),
            **self._facts,
            "instances": instances[["instance", "n", "fingerprint", "reference", "reference_length"]].to_dict(
                "records"
            ),
            "seeds": trials["seed"].unique().tolist(),
            "settings": list(settings.values()),
            "engine_revision": " ".join(trials["revision"].unique()),
            "versions": versions(),
            "machine": describe_machine(),
            "machines_that_ran_trials": trials["machine"].unique().tolist(),
        }

    def figure(self, name: str, ax: Axes, instance: str | None = None) -> None:
        """Write the figure of `ax` as NAME.pdf, NAME.svg and NAME.png."""
        from lkpert.plot.saving import save_figure

        save_figure(ax, *(self._path(instance, name, suffix) for suffix in (".png", ".pdf", ".svg")))

    def figures(
        self, name: str, draw: Callable[..., Axes], data: Any, by: Sequence[str] = (), **options: Any
    ) -> None:
        """Write `draw(rows, **options)` for each instance of a DataFrame, or each item of a dict.

        Where a column in `by` has several values, each gets a figure, with the value in its name.
        """
        for instance, part in (
            data.items() if isinstance(data, dict) else data.groupby("instance", sort=False)
        ):
            if unknown := [column for column in by if column not in part]:
                raise InputError(f"by names the column {unknown[0]!r}, which the data does not have")
            varied = [column for column in by if part[column].nunique(dropna=False) > 1]
            for values, rows in part.groupby(varied, dropna=False) if varied else [((), part)]:
                texts = (f"{value:g}" if isinstance(value, float) else value for value in values)
                suffix = "".join(f"_{column}{text}" for column, text in zip(varied, texts, strict=True))
                self.figure(name + suffix, draw(rows, **options), instance)

    def animation(self, name: str, animation: Animation, instance: str | None = None) -> Path:
        """Write NAME.gif, and return its path."""
        from lkpert.plot.saving import save_animation

        path = self._path(instance, name, ".gif")
        save_animation(animation, path)
        return path
