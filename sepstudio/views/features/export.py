"""Exporting the voices, a plot, or the command that repeats the work."""

import math
import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices, QGuiApplication
from PySide6.QtWidgets import QWidget

from sepstudio.engine.errors import SepstudioError
from sepstudio.io.atomic import atomic_file
from sepstudio.io.exports.command import flags_command, project_command
from sepstudio.io.exports.folder import Choices, Export
from sepstudio.io.exports.report import Report
from sepstudio.views.export_dialog import ExportDialog
from sepstudio.views.plots.saving import plot_png, plot_svg
from sepstudio.views.widgets import confirm, save_path
from sepstudio.views.window import Window

ORDER = 40


class Exporting:
    def __init__(self, window: Window) -> None:
        self._window, self._studio, self._document = window, window.studio, window.studio.document
        self._choices = Choices()
        window.menus["File"].addSeparator()
        window.add_action("File", "&Export…", self._ask, "Ctrl+E", "export-variant", toolbar=True, needs_recording=True)
        window.add_action("File", "Export the soloed &voice…", self._export_solo, "Ctrl+Shift+E", needs_recording=True)
        for row in (*window.sources_panel.rows, window.sources_panel.rest):
            row.menu_opening.connect(lambda menu, n: menu.addAction("Export this alone…", partial(self._export_one, n)))
        self.plot_menu = window.menus["File"].addMenu("Export a &plot")
        self.plot_menu.aboutToShow.connect(self._list_plots)
        window.add_action("File", "&Copy as command", self._copy_command, "Ctrl+Shift+C", needs_recording=True)

    def _shown_plots(self) -> dict[str, QWidget]:
        return {
            getattr(plot, "title", name): plot for name, plot in self._window.plots.plots.items() if plot.isVisible()
        }

    def _ask(self) -> None:
        if self._document.recording is not None:
            folder = self._window.suggested_path("-sources")
            dialog = ExportDialog(self._window, folder, self._choices, self._document.recording.channels)
            dialog.accepted.connect(lambda: self._export(*dialog.chosen()))
            dialog.open()

    def _export(self, folder: Path, choices: Choices) -> None:
        window, document, strips = self._window, self._document, self._studio.sources.strips
        self._choices = choices
        if document.separation is None or not document.up_to_date:
            retry = {"Export now": partial(self._export, folder, choices)}
            window.notices.add("The separation is not finished, so nothing was exported yet.", retry, problem=True)
            return
        plots = {title: plot_png(plot) for title, plot in self._shown_plots().items() if choices.page}
        names, colours = [strip.name for strip in strips], [strip.colour for strip in strips]
        export = Export.of(
            document.separation, document.whole(), names=names, choices=choices, colours=colours, plots=plots
        )
        taken = [name for name in export.files(folder) if os.path.lexists(folder / name)]
        if taken and not confirm(window, f"{folder} already has {', '.join(taken)}.", "Replace"):
            return

        def finished(report: Report) -> None:
            gain = report["gain"]
            lowered = f" All were lowered by {-20 * math.log10(gain):.1f} dB, so that none clips." * (gain < 1)
            show = {"Show the folder": lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder)))}
            window.notices.tell(f"Exported {len(export.files(folder))} files to {folder}.{lowered}", show)

        write = partial(export.write, folder, force=True, inputs=document.audio.paths if document.audio else ())
        self._studio.jobs.start(f"export {folder}", lambda job: write(job.context), finished, "Exporting")

    def _export_solo(self) -> None:
        soloed = [index for index in range(-1, len(self._studio.sources)) if self._studio.sources.strip(index).solo]
        if len(soloed) == 1:
            self._export_one(soloed[0])
        else:
            self._window.report("Click the one source that you want first, so that you hear it alone.")

    def _export_one(self, index: int) -> None:
        window, document = self._window, self._document
        if (separation := document.separation) is None or not document.up_to_date or index >= len(separation.signals):
            window.report("The separation is not finished. Wait for it, then export.")
            return
        names = [strip.name for strip in self._studio.sources.strips]
        export = Export.of(separation, document.whole(), names=names, choices=Choices())
        suggested = window.suggested_path(f"-{export.sound_files()[index]}")
        if path := save_path(window, "Export one source", suggested, {".wav": "WAV", ".flac": "FLAC"}):
            export = replace(export, choices=Choices(flac=path.suffix.lower() == ".flac"))
            write = partial(export.write_one, index, path, inputs=document.audio.paths if document.audio else ())
            done = f"Exported {path}."
            self._studio.jobs.start(
                f"export {path}", lambda job: write(job.context), lambda _: window.notices.tell(done), "Exporting"
            )

    def _list_plots(self) -> None:
        self.plot_menu.clear()
        for title, plot in self._shown_plots().items():
            self.plot_menu.addAction(f"{title}…", partial(self._save_plot, title, plot))
        if self.plot_menu.isEmpty():
            self.plot_menu.addAction("Open a recording first").setEnabled(False)

    def _save_plot(self, title: str, plot: QWidget) -> None:
        suggested = self._window.suggested_path(f"-{'-'.join(title.lower().split()[:3])}.png")
        if path := save_path(self._window, "Export the plot", suggested, {".png": "PNG image", ".svg": "SVG drawing"}):
            try:
                with atomic_file(path) as file:
                    file.write_bytes(plot_svg(plot) if path.suffix.lower() == ".svg" else plot_png(plot))
            except SepstudioError as error:
                self._window.report(str(error))

    def _save_and_copy(self) -> None:
        if self._window.features["projects"].save():
            self._copy_command()

    def _copy_command(self) -> None:
        document, saving = self._document, self._window.features["projects"]
        array_files = [Path(self._window.preferences.get("array_file", ""))]
        audio, options = document.audio, document.open_options
        turns_file = self._window.features["turns"].path
        command = flags_command(audio, options, document.settings, array_files, turns_file) if audio else None
        if command is None and saving.projects.path and not saving.projects.modified:
            command = project_command(saving.projects.path)
        if command is None:
            offer = {"Save and copy": self._save_and_copy}
            self._window.notices.add("Flags cannot say all of this work, so the command needs it as a project.", offer)
        else:
            QGuiApplication.clipboard().setText(command)
            self._window.notices.tell(f"Copied: {command}")


def install(window: Window) -> Exporting:
    return Exporting(window)
