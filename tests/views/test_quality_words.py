import soundfile

from sepstudio.views.panels.findings import FindingsPanel
from tests.conversations import TURNS, conversation
from tests.views.driving import open_and_settle, settle


def test_each_source_has_a_word_and_a_bad_fit_is_not_called_faultless(qtbot, separated):
    rows, panel = separated.sources_panel.rows, separated.findChild(FindingsPanel)
    assert all("good" in row.quality.text() and "dB SDR" in row.toolTip() for row in rows[:2])
    assert not panel.summary.isHidden()
    separated.studio.document.set_method("ransac")
    separated.studio.document.set_parameter("sources", 8)
    settle(qtbot, separated)
    assert any("poor" in row.direction.text() for row in rows[:8])
    assert "poor-fit" in [card.finding.code for card in panel.cards] and panel.summary.isHidden()


def test_a_long_recording_is_judged_beyond_its_first_page(qtbot, window, tmp_path):
    turns = [(start + shift, end + shift, n) for shift in (0, 26) for start, end, n in TURNS if shift or n < 2]
    recording = conversation(turns, 52).recording
    soundfile.write(tmp_path / "long.wav", recording.samples.T, recording.rate, "FLOAT")
    open_and_settle(qtbot, window, tmp_path / "long.wav")
    assert window.studio.document.paged and None in window.studio.document.separation.qualities
    assert all("good" in row.quality.text() for row in window.sources_panel.rows[:3])
    assert "3 sources: sure" in window.method_panel.status.text()
