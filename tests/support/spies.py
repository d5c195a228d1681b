"""Count the costly steps of a call."""

import contextlib
from collections import Counter
from unittest import mock

from gpubridge.communities.finding import usual
from gpubridge.engines.cpu import pairs
from gpubridge.io import groups
from gpubridge.measures import job

STEPS = {"network_of": job, "make_rows": pairs, "read_groups": groups, "leiden": usual}


@contextlib.contextmanager
def spying():
    calls = Counter()
    with contextlib.ExitStack() as stack:
        spies = {
            name: stack.enter_context(mock.patch.object(home, name, wraps=getattr(home, name)))
            for name, home in STEPS.items()
        }
        yield calls
    calls.update({name: spy.call_count for name, spy in spies.items() if spy.called})
