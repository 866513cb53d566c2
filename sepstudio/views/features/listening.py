"""The keyboard's way to the transport and the sources."""

from functools import partial

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractButton, QApplication, QWidget

from sepstudio.engine.parameters import MAX_SOURCES
from sepstudio.model.sources import REST
from sepstudio.views.window import Window

ORDER = 20


class _SpaceKey(QObject):
    """Space plays, except on a button that was reached with Tab: there it is the keyboard's only way to press."""

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self._tabbed = False
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.focusChanged.connect(self._watch)

    def _watch(self, old: QWidget | None, new: QWidget | None) -> None:
        if isinstance(new, QAbstractButton):
            keyboard = new.window().testAttribute(Qt.WidgetAttribute.WA_KeyboardFocusChange)
            self._tabbed = keyboard and not QApplication.mouseButtons()
            new.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if self._tabbed and isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            event.setAccepted(event.key() == Qt.Key.Key_Space)
            return event.isAccepted()
        return False


def _key(source: int) -> str:
    """9 and 0 are taken, and so is Ctrl with a digit."""
    return str(source + 1) if source < 8 else f"Alt+{source - 7}"


def install(window: Window) -> QObject:
    studio, playback = window.studio, window.studio.playback
    add = partial(window.add_action, "Play", needs_recording=True)
    add("&Play or pause", playback.toggle, "Space")
    add("Go to the &start", lambda: playback.seek(0), "Home")
    add("&Back 2 s", lambda: playback.seek(playback.position_s - 2), "Ctrl+Left")
    add("&Forward 2 s", lambda: playback.seek(playback.position_s + 2), "Ctrl+Right")
    loop = add("&Loop", playback.set_looping, "L", checkable=True)
    window.menus["Play"].addSeparator()
    original = add("Hear the &original", playback.set_original, "A", checkable=True)
    add("Hear &all sources", lambda: playback.hear_alone(None), "0")
    alone = [add(f"Hear source {n + 1}", partial(playback.hear_alone, n), _key(n)) for n in range(MAX_SOURCES)]
    add("Hear the &rest", lambda: playback.hear_alone(REST), "9")

    def refresh() -> None:
        loop.setChecked(playback.looping)
        original.setChecked(playback.original)
        for index, action in enumerate(alone):
            action.setVisible(index < len(studio.sources))

    playback.changed.connect(refresh)
    refresh()
    return _SpaceKey(window)
