"""Saving the model to a JSON file, and loading one."""

from pathlib import Path

import ipywidgets as w

from nmrwidgets.models import Model
from nmrwidgets.spectra import InputError
from nmrwidgets.widgets._controls import Panel, button
from nmrwidgets.widgets.panels import read_path
from nmrwidgets.widgets.state import State


class ModelFile(Panel):
    watches = ()

    def __init__(self, state: State) -> None:
        self._may_replace: Path | None = None
        self._file = w.Text("model.json", description="File", tooltip="From the notebook's folder")
        super().__init__(
            state,
            "nmrw-line",
            self._file.add_class("nmrw-path"),
            self.on(button("Save", "Write the model to this file"), self._save),
            self.on(button("Load", "Read the model from this file and fit it"), self._load),
        )

    def draw(self) -> None:
        """Nothing here depends on the state."""

    def _path(self) -> Path:
        return Path(read_path(self._file.value)).expanduser()

    def _save(self) -> None:
        path = self._path()
        if path.exists() and path != self._may_replace:
            try:
                Model.load(path)
            except InputError:
                raise InputError(f"{path} exists and is no model. Choose another name.") from None
            self._may_replace = path
            self.state.tell(f"{path} exists. Press Save again to replace it.")
            return
        if not path.parent.is_dir():
            raise InputError(f"There is no folder {path.parent}. Make it, or choose another.")
        self.state.model.save(path)
        self._may_replace = None
        self.state.tell(f"The model is saved in {path}.", "done")

    def _load(self) -> None:
        self.state.edit(Model.load(self._path()))
