"""Asks what to export, and where."""

from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QComboBox, QDialogButtonBox, QFileDialog, QHBoxLayout, QLineEdit, QWidget

from sepstudio.io.exports.folder import Choices
from sepstudio.views.question import Question
from sepstudio.views.widgets import tool_button


class ExportDialog(Question):
    def __init__(self, parent: QWidget, folder: Path, choices: Choices, channels: int) -> None:
        super().__init__(parent, "Export", "A file for each source and one for the rest, without the listening gains.")
        self._base = folder.parent
        self.folder = QLineEdit(str(folder))
        self.folder.setAccessibleName("Folder")
        self.folder.setMinimumWidth(340)
        place = QHBoxLayout()
        place.addWidget(self.folder)
        place.addWidget(tool_button("folder-open-outline", "Choose the folder", self._browse))
        self.format, self.channels = QComboBox(), QComboBox()
        self.format.addItems(["WAV, 32-bit float", "FLAC, 24-bit"])
        self.format.setCurrentIndex(choices.flac)
        self.channels.addItems(["Mono, as you hear it here", f"All {channels} channels"])
        self.channels.setCurrentIndex(choices.all_channels)
        self.turns = QCheckBox("&Who spoke when (Audacity labels and RTTM)")
        self.turns.setChecked(choices.who_spoke_when)
        self.page = QCheckBox("A &report with the plots (one HTML file)")
        self.page.setChecked(choices.page)
        self.form.addRow("Folder", place)
        self.form.addRow("&Format", self.format)
        self.form.addRow("&Channels", self.channels)
        self.form.addRow("Also", self.turns)
        self.form.addRow("", self.page)
        self.form.addRow(self.buttons)
        accept = self.buttons.button(QDialogButtonBox.StandardButton.Ok)
        accept.setText("Export")
        self.folder.textChanged.connect(lambda text: accept.setEnabled(bool(text.strip())))

    def chosen(self) -> tuple[Path, Choices]:
        flac, all_channels = bool(self.format.currentIndex()), bool(self.channels.currentIndex())
        text = self.folder.text().strip()
        folder = Path.home() / text[2:] if text.startswith("~/") else self._base / text
        return folder, Choices(flac, all_channels, self.turns.isChecked(), self.page.isChecked())

    def _browse(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Export to this folder", str(self._base)):
            self.folder.setText(name)
