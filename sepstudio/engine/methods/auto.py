"""The default: start from directions, learn how the room carries each source, and filter with all the microphones."""

from dataclasses import dataclass, replace
from typing import Any

from sepstudio.engine.channels import ChannelSurvey, survey_channels
from sepstudio.engine.context import Context
from sepstudio.engine.errors import SepstudioError
from sepstudio.engine.filters import Filter
from sepstudio.engine.method import Method, Start
from sepstudio.engine.methods.registry import get_method
from sepstudio.engine.parameters import Parameters, parameter, window_parameter
from sepstudio.engine.recording import Recording
from sepstudio.engine.spatial.learning import learn
from sepstudio.engine.spatial.model import SpatialModel
from sepstudio.engine.spatial.starts import first_guess
from sepstudio.engine.spatial.wiener import WienerFilter, wiener_for

_MOST_MICROPHONES = 16


@dataclass(frozen=True, kw_only=True)
class AutoParameters(Parameters):
    isolation: float = parameter(
        0.5, "Isolation", "Lower gives fewer artefacts; higher leaves less of the other sources.",
        limits=(0, 1), stage="filter", advanced=False,
    )  # fmt: skip
    window_ms: float | None = window_parameter(None)


class Auto(Method[AutoParameters, SpatialModel]):
    name = "auto"
    label = "Auto"
    summary = "Finds the sources, learns how the room carries each, and filters with all the microphones. The best."
    parameters = AutoParameters

    def fit(
        self, recording: Recording, parameters: AutoParameters, context: Context, start: Start | None = None
    ) -> SpatialModel:
        survey = survey_channels(recording)
        if len(survey.good) < 2:
            raise SepstudioError(
                f"{recording.name} is in effect mono: {', '.join(survey.faults())}. Sounds are told apart by the "
                "differences between microphones, so record the raw channels of two or more."
            )
        channels = survey.well_spread(_MOST_MICROPHONES)
        guess = first_guess(recording, channels, parameters.sources, context.part(0, 0.15), start, parameters.seed)
        model = learn(recording, channels, guess, parameters.window_ms, context.part(0.15, 1))
        notes = (*_channel_notes(survey, model.channels), *model.notes)
        return replace(model, notes=notes, first_is_silent=0 not in survey.good)

    def filter(self, model: SpatialModel, recording: Recording, parameters: AutoParameters, context: Context) -> Filter:
        learnt = recording.remember(model, lambda: wiener_for(model, recording, context))
        return WienerFilter(learnt, parameters.isolation)

    def draft(self, recording: Recording, parameters: AutoParameters) -> tuple[Method[Any, Any], Parameters] | None:
        name = "intensity" if recording.ambisonic else "ransac"
        if (method := get_method(name)).unsuitable(recording):
            return None
        return method, method.parameters(sources=parameters.sources, seed=parameters.seed)


def _channel_notes(survey: ChannelSurvey, used: tuple[int, ...]) -> list[str]:
    notes = [f"{fault.capitalize()}, so it was set aside." for fault in survey.faults()]
    if 0 not in survey.good:
        notes.append(f"The sources are given as channel {survey.numbers[used[0]]} heard them.")
    if len(used) < len(survey.good):
        numbers = ", ".join(str(survey.numbers[channel]) for channel in used)
        notes.append(f"Used {len(used)} well-spread microphones of the {len(survey.good)}: channels {numbers}.")
    return notes


METHOD = Auto()
