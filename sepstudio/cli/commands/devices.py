"""List the sound inputs, with the array that each one's name suggests."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # How a frozen app, which has no interpreter to call, starts its capture process.
    parser.add_argument("--serve", help=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> None:
    if args.serve:
        from sepstudio.io.capture.server import serve

        serve(args.serve)
    from sepstudio.io.arrays import suggest_preset
    from sepstudio.io.capture.devices import input_devices

    rows, cautions = [], set()
    for device in input_devices():
        preset = suggest_preset(device.name)
        if preset and preset.caution:
            cautions.add(f"{preset.key}: {preset.caution}")
        name = device.name + " (default)" * device.default
        rows.append((name, device.host, f"up to {device.channels}", f"{device.rate} Hz", preset.key if preset else "-"))
    if not rows:
        print("No sound input was found. Plug in the array, and check that this program may use the microphone.")
        return
    rows.insert(0, ("Device", "Through", "Channels", "Rate", "Array"))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    for caution in sorted(cautions):
        print(caution)
