"""Why a channel cannot give a job reliabilities. `pmlink run` and a channel on its own give the same reasons."""

from channel.files.rows import recordings_in
from channel.modem_settings import SOFT_FORMATS
from channel.settings import ChannelSettings

PATTERN = "a pattern of errors holds no reliabilities, so it cannot serve --decisions soft"
BITS_FROM_A_FUNCTION = (
    "--decisions soft needs soft values of both signs, but the modem's function returns only bits, "
    "or other values that are never negative"
)
_FUNCTION = "a noise function gives no reliabilities, so it cannot serve --decisions soft"
_HARD_MODEM = (
    "--decisions soft needs a modem with soft output, but --modem-output is {given}; "
    "give float32, int8 or int16 if the modem returns soft values"
)
_SAVING = (
    "--save-noise keeps a modem's errors as a pattern, which holds no reliabilities, "
    "so it cannot go with --decisions soft"
)


def refusal_of_setup(settings: ChannelSettings, *, has_own_model: bool) -> str | None:
    """Return the reason that holds for as long as the channel runs, or None if there is none."""
    if has_own_model:
        return _FUNCTION
    if settings.modem is None:
        return None
    # What a function returns shows only once it has been called, unless its format was given.
    output = settings.modem_output or (None if callable(settings.modem) else "bytes")
    if output is not None and output not in SOFT_FORMATS:
        return _HARD_MODEM.format(given=output)
    return None if settings.save_noise is None else _SAVING


def refusal_at_start(settings: ChannelSettings, *, has_own_model: bool) -> str | None:
    """Return why a channel with these settings, whose files have been read, would turn a soft job away, or None."""
    has_pattern = bool(recordings_in(settings.schedule))
    return refusal_of_setup(settings, has_own_model=has_own_model) or (PATTERN if has_pattern else None)
