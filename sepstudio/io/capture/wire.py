"""The messages that the capture process sends: a kind, a length, and that many bytes."""

import struct

AUDIO, OVERFLOW, DEVICES, PROBLEM = b"A", b"O", b"D", b"P"
MME_NAME_LENGTH = 31
"""Windows's oldest sound interface cuts a device's name here."""
_HEAD = struct.Struct("<cI")


def packed(kind: bytes, payload: bytes = b"") -> bytes:
    return _HEAD.pack(kind, len(payload)) + payload


def take_messages(received: bytearray) -> list[tuple[bytes, bytes]]:
    """Remove and return the messages that are complete."""
    messages, start = [], 0
    while len(received) - start >= _HEAD.size:
        kind, size = _HEAD.unpack_from(received, start)
        if (end := start + _HEAD.size + size) > len(received):
            break
        messages.append((kind, bytes(received[start + _HEAD.size : end])))
        start = end
    del received[:start]
    return messages
