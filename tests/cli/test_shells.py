"""What cmd and PowerShell leave to the program. Neither is run here."""

import argparse
from pathlib import Path

import pytest

from sepstudio.cli.inputs import add_input_arguments
from sepstudio.cli.main import main
from sepstudio.io.exports.command import windows_word


def test_wildcards_are_expanded_and_other_words_left_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("[a] Tr2.wav", "[a] Tr1.wav", "a Tr3.wav"):
        Path(name).touch()
    add_input_arguments(parser := argparse.ArgumentParser())
    found = parser.parse_args(["[a] Tr?.wav", "none*.wav", "a Tr3.wav"]).inputs
    assert list(map(str, found)) == ["[a] Tr1.wav", "[a] Tr2.wav", "none*.wav", "a Tr3.wav"]
    assert main(["*.wav"], len) == 3


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\takes\a-1.wav", r"C:\takes\a-1.wav"),
        ("--no-align", "--no-align"),
        (r"C:\Q&A.wav", r'"C:\Q&A.wav"'),
        ("a (1);^.wav", '"a (1);^.wav"'),
        ("1,3,4", '"1,3,4"'),
        ("Bo's $5.wav", "'Bo''s $5.wav'"),
    ],
)
def test_a_copied_command_is_quoted_for_windows(word, quoted):
    assert windows_word(word) == quoted
