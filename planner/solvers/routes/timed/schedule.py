"""The search for waves on given roads, which ends when the gap is proved or nothing helps any more."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ....model.record import WEAK_GAP
from ...context import Context
from .cuts import Limits
from .finishing import filled, hurried, repaired, thinned
from .rounds import retimed, run
from .state import Master, Traffic


class Schedule(NamedTuple):
    final: Master
    """Its waves can be driven."""
    delivered: float
    time: float

    @property
    def traffic(self) -> Traffic:
        return self.final.traffic

    def beats(self, other: Schedule | None) -> bool:
        """First by the number delivered, and then by the time."""
        if other is None or abs(self.delivered - other.delivered) > 1e-6 * self.delivered:
            return other is None or self.delivered > other.delivered
        return self.time < other.time

    def gap(self, limits: Limits) -> float:
        if self.delivered < limits.most * (1 - 1e-5):
            return limits.most / max(self.delivered, 1e-300) - 1
        return self.time / max(limits.time, 1e-300) - 1


def schedule_of(master: Master, context: Context) -> Schedule:
    final = hurried(filled(thinned(repaired(master, context)), context))
    return Schedule(final, float(final.traffic.waves.vehicles.sum()), float(final.traffic.arrivals.max(initial=0.0)))


def best_schedule(
    master: Master, proof: Callable[[], Limits], context: Context, report: Callable[[Schedule], None]
) -> Schedule:
    """In epochs. Where those who stayed had to be sent after the horizon, it moves part of the way to their end."""
    params, best, stalled, finishing = master.params, None, 0, 0.0
    for epoch in range(params.timed_epochs):
        # Making a schedule cannot be cut short, so the time that the last one took is kept back.
        with context.share(1 - finishing / max(context.left, finishing, 1e-9)):
            if best and not context.running():
                break
            master = run(master, context, params.timed_epoch if epoch else params.timed_first)
            master = master if master.can_wait.any() else _converged(master, context)
        began = context.elapsed
        found = schedule_of(master, context)
        finishing, limits = context.elapsed - began, proof()
        gain = (
            1.0
            if best is None
            else max(
                found.delivered / max(best.delivered, 1e-300) - 1,
                (1 - found.time / max(best.time, 1e-300)) * found.beats(best),
            )
        )
        best = found if best is None or found.beats(best) else best
        report(best)
        stalled = stalled + 1 if gain < max(params.timed_stalled, min(best.gap(limits), WEAK_GAP) / 10) else 0
        is_short = best.delivered < limits.most * (1 - 1e-5) and limits.most >= master.cohorts.vehicles.sum() * (
            1 - 1e-6
        )
        is_settled = (
            not master.can_wait.any()
            and best.gap(limits) < WEAK_GAP
            and not is_short
            and best.delivered < limits.most * (1 - 1e-5)
        )
        if (
            is_settled
            or (best.gap(limits) <= context.gap and not is_short)
            or stalled > (best.gap(limits) > WEAK_GAP / 2 and master.can_wait.any()) + 2 * is_short
            or not context.running()
        ):
            break
        if found.time > master.horizon * (1 + 1e-6):
            master = retimed(master, master.horizon + params.horizon_step * (found.time - master.horizon))
        elif found.delivered >= limits.most * (1 - 1e-5):
            master = retimed(
                master, max(found.time - (found.time - limits.time) / 3, limits.time * (1 + params.timed_margin))
            )
    assert best is not None
    return best


def _converged(master: Master, context: Context) -> Master:
    """Where no horizon would help, the number who stay shows the progress without a schedule being made."""
    params = master.params
    for _ in range(params.timed_epochs):
        if (before := master.left.sum()) == 0 or not context.running():
            break
        master = run(master, context, params.timed_epoch)
        if before - master.left.sum() < params.count_stalled * min(context.gap, 0.02) * (
            master.cohorts.vehicles.sum() - before
        ):
            break
    return master
