"""Tell a log that is merely out of order from one whose clock was set back or restarted.

A log may be oldest first or newest first, and rows may arrive a little late. All of that is put right by sorting.
But after a restart, sorting would lay two stretches of the measurement over each other, so such a log is refused.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from common.errors import InputError

Refusal = Callable[[int, str], InputError]
"""Makes the error for the row with this index, from a message."""

MOST_DISORDER = 60  # A step back of more seconds than this is a clock that was set, or two logs that were joined.
_NEAR_THE_START = 0.1  # A clock that falls back into this share of the time so far has started again.
# With at least this many steps against its direction, and this share of them, a table was sorted by something else.
_LEAST_SHUFFLED_STEPS, _LEAST_SHUFFLED_SHARE = 2, 1 / 3


def direction_of(steps: Iterable[float]) -> int:
    """Return -1 if most steps in time go back, as in a log that is newest first, and otherwise 1."""
    return -1 if sum((step > 0) - (step < 0) for step in steps) < 0 else 1


def check_order(
    seconds: Sequence[float], readings: Sequence[object], refusal: Refusal, *, is_log: bool, is_clock: bool
) -> None:
    """Refuse times that show a restart.

    Args:
        seconds: Each row's time.
        readings: What each row says. A row that merely repeats an earlier one loses nothing.
        refusal: Makes the error.
        is_log: Whether an instrument wrote the rows. A person may write a schedule's rows in any order.
        is_clock: Whether the times were dates or clock times, which jump when summer time ends.

    Raises:
        InputError: The time goes back, in a way that sorting cannot mend.
    """
    steps = [later - earlier for earlier, later in pairwise(seconds)]
    if not steps or min(steps) >= 0 or max(steps) <= 0:
        return
    rows = range(len(seconds))[:: direction_of(steps)]  # The rows, from the oldest to the newest.
    falls = [(before, row) for before, row in pairwise(rows) if seconds[row] < seconds[before]]
    is_shuffled = len(falls) >= max(_LEAST_SHUFFLED_STEPS, _LEAST_SHUFFLED_SHARE * len(steps))
    may_restart = is_log and not is_shuffled
    # Where neighbours never share a time, a time that comes again is no accident of a coarse clock.
    times_are_unique = 0 not in steps
    first_with: dict[float, int] = {}
    start = latest = seconds[rows[0]]
    for row in rows:
        time = seconds[row]
        earlier = first_with.setdefault(time, row)
        if (back := latest - time) > 0:
            stays_back = row == rows[-1] or seconds[row + rows.step] < latest
            if (
                (times_are_unique and readings[earlier] != readings[row])
                or (back > MOST_DISORDER and (is_clock or (may_restart and stays_back)))
                or (may_restart and stays_back and time - start <= _NEAR_THE_START * (latest - start))
            ):
                cure = "split the log there, or sort it" + (", or give its times in UTC" if is_clock else "")
                problem = f"the time goes back by {back:,.6g} s, as if the logger had restarted or its clock were set"
                raise refusal(row, f"{problem}; {cure}")
        latest = max(latest, time)
