import runpy
from importlib import metadata

from tests.support import ROOT


def test_the_apps_licence_file_has_the_texts_that_wheels_lack(tmp_path):
    files = [str(file.locate()) for name in ("av", "PySide6-Essentials", "qtawesome") for file in metadata.files(name)]
    runpy.run_path(str(ROOT / "packaging/licences.py"))["write"](tmp_path / "all.txt", files)
    sections = (tmp_path / "all.txt").read_text(encoding="utf-8").split("=" * 100 + "\n")[1:]
    for part, words in [
        ("Qt and PySide6", "GNU LESSER GENERAL PUBLIC LICENSE"),
        ("FFmpeg", "Version 3, 29 June 2007"),
        ("x264", "Version 2, June 1991"),
        ("x265", "Version 2, June 1991"),
        ("Material Design Icons", "Apache License"),
        ("Font Awesome", "SIL OPEN FONT LICENSE"),
        ("Codicons", "Attribution 4.0 International"),
    ]:
        assert any(part in section.partition("\n")[0] and words in section for section in sections), part
