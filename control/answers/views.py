"""A controller's state and plan at one instant, in the form of the service's answers."""

from dataclasses import replace
from datetime import datetime

from control.analysis.planes import binding_plane
from control.analysis.traffic import Traffic
from control.controller import Controller, Tally
from control.laws.fleet_changes import fleet_changes
from control.laws.set_point import HOUR_S
from control.order.overrides import Override
from control.order.what_if import what_if
from control.plan import Plan, Slot
from control.regulation.instructions import gamma, instructions
from control.situation import Situation, Standing
from estimator.faults import Fault
from estimator.junction import Junction
from estimator.picture import Sighting
from schemas import answers
from schemas.fields import moment
from schemas.layout import Loops, arrival, departure
from schemas.requests import Policy, WhatIf


class Views:
    """Read it at once: some answers come straight from the live estimator."""

    def __init__(self, controller: Controller, situation: Situation, plan: Plan) -> None:
        self._controller = controller
        self._layout = situation.layout
        self.situation = situation
        self.picture = situation.picture
        self.plan = plan

    def estimate(self) -> answers.Estimate:
        estimator = self._controller.estimator
        traffic = Traffic.of(self._layout.line, self.picture.free_s, self._layout.rooms)
        trunk_s, branch1_s, branch2_s = (
            _rounded(self.junction.headway_s(part)) for part in range(3)
        )
        return answers.Estimate(
            as_of=self.as_of,
            status=self.plan.status,
            trains=len(self.picture.trains),
            delta_trains=self.picture.delta_trains,
            free=_sums(self.picture.free),
            operated=_sums(self._layout.loops(estimator.times.operated_s)),
            measured_share=round(estimator.times.measured_share(), 3),
            trains_per_hour=round(HOUR_S / trunk_s, 3) if trunk_s else None,
            phase=binding_plane(traffic, len(self.picture.trains), self.picture.delta_trains).phase,
            headways=answers.Headways(trunk_s=trunk_s, branch1_s=branch1_s, branch2_s=branch2_s),
        )

    def segments(self) -> list[answers.SegmentEstimate]:
        times = self._controller.estimator.times
        return [
            answers.SegmentEstimate(
                node=segment.node,
                part=answers.PART_NAMES[self._layout.part_of[index]],
                samples=len(times.windows[index]),
                free_run_s=round(times.free_s[arrival(index)], 3),
                free_dwell_s=round(times.free_s[departure(index)], 3),
                operated_run_s=round(times.operated_s[arrival(index)], 3),
                operated_dwell_s=round(times.operated_s[departure(index)], 3),
            )
            for index, segment in enumerate(self._layout.segments)
        ]

    def trains(self) -> list[answers.TrainPosition]:
        return [
            answers.TrainPosition(
                train=train.name,
                part=answers.PART_NAMES[self._layout.part_of[train.segment]],
                node=self._layout.segments[train.segment].node,
                standing=train.point == arrival(train.segment),
                progress=round(self._progress(train), 2),
                reported_at=self._moment(train.time),
                overdue_s=round(max(0.0, (self.plan.made_at or 0) - train.due_at), 1),
            )
            for train in self.picture.trains
        ]

    @property
    def tally(self) -> Tally:
        return self._controller.state.tally

    @property
    def junction(self) -> Junction:
        return self._controller.estimator.fleet.junction

    def feed(self) -> answers.FeedHealth:
        tally, faults = self.tally, self._controller.estimator.faults
        now, heard_at = self.plan.made_at, self.picture.heard_at
        return answers.FeedHealth(
            accepted=tally.accepted,
            duplicates=tally.duplicates,
            rejected=tally.rejected,
            faults={fault.value: faults[fault] for fault in Fault},
            age_s=None if now is None or heard_at is None else round(max(0, now - heard_at), 3),
        )

    def set_point(self) -> answers.SetPoint:
        targets = self.plan.targets
        return answers.SetPoint(
            status=self.plan.status,
            mode=self.situation.request.mode,
            trains=targets.trains,
            delta_trains=targets.delta_trains,
            trains_per_hour=round(targets.trains_per_hour, 3),
            feasible=targets.feasible,
            capacity_per_hour=round(targets.capacity_per_hour, 3),
            fleet_changes=self._fleet_changes(),
        )

    def policy(self) -> Policy:
        return Policy(name=self.situation.policy)

    def passing_order(self) -> answers.PassingOrder:
        schedule = self.plan.schedule
        return answers.PassingOrder(
            as_of=self.as_of,
            status=self.plan.status,
            reason=self.plan.reason,
            order=self._slots(self.plan.order),
            last_breach=self.tally.last_breach,
            expected_saving_s=schedule.order_saving_s if schedule else None,
        )

    def advice(self) -> answers.Advice:
        schedule = self.plan.schedule
        advised = instructions(self.situation, self.plan)
        return answers.Advice(
            as_of=self.as_of,
            status=self.plan.status,
            trains=[
                answers.TrainAdvice(
                    train=each.train,
                    node=self._layout.segments[each.segment].node,
                    not_before=self._moment(each.hold.until) if each.hold else None,
                    dwell_s=round(each.pace.dwell_s, 1) if each.pace else None,
                    run_s=round(each.pace.run_s, 1) if each.pace else None,
                    reason=each.hold.reason if each.hold else None,
                )
                for each in advised
            ],
            fleet_changes=self._fleet_changes(),
            closed_branch=self.situation.rulings.closed,
            expected_saving_s=schedule.hold_saving_s if schedule else None,
            gamma=gamma(self.situation, self.plan),
            warnings=[f"{e.train}: {e.pace.warning}" for e in advised if e.pace and e.pace.warning],
        )

    def overrides(self) -> list[answers.Override]:
        return [self.override(ruling) for ruling in self.situation.rulings.all]

    def override(self, ruling: Override) -> answers.Override:
        return answers.Override(
            id=ruling.id,
            type=ruling.type,
            train=ruling.train,
            branch=ruling.branch,
            node=ruling.node,
            expires_at=self._moment(ruling.until),
        )

    def what_if(self, case: WhatIf) -> answers.Verdict:
        """It reads nothing live, so it may run beside ingest."""
        standing = Standing(tuple(turn.train for turn in self.plan.order), self.plan.first_since)
        situation = replace(self.situation, standing=standing, schedule=self.plan.schedule)
        lost_s, planned_lost_s, order = what_if(situation, case)
        return answers.Verdict(
            as_of=self.as_of,
            lost_s=round(lost_s, 2),
            planned_lost_s=round(planned_lost_s, 2),
            order=self._slots(order),
        )

    def _progress(self, train: Sighting) -> float:
        run_s = self.picture.usual_s[arrival(train.segment)]
        if train.point == arrival(train.segment) or not run_s:
            return 1.0
        return min(max((self.situation.now - train.time) / run_s, 0.0), 1.0)

    def _slots(self, order: tuple[Slot, ...]) -> list[answers.Slot]:
        return [
            answers.Slot(
                train=turn.train,
                branch=turn.branch,
                expected_at=self._moment(turn.expected_at),
                not_before=self._maybe(turn.not_before),
                out_of_turn=turn.out_of_turn,
                acknowledged=turn.out_of_turn and turn.train in self._controller.state.acknowledged,
            )
            for turn in order
        ]

    def _fleet_changes(self) -> list[answers.FleetChange]:
        if self.plan.status != "ok":  # The count of trains cannot be relied on.
            return []
        return fleet_changes(self._layout, self.picture, self.plan.targets)

    @property
    def as_of(self) -> datetime | None:
        return self._maybe(self.plan.made_at)

    def _maybe(self, time: float | None) -> datetime | None:
        return None if time is None else self._moment(time)

    def _moment(self, time: float) -> datetime:
        return moment(time, self._layout.zone)


def _rounded(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, 3)


def _sums(loops: Loops) -> answers.TravelSums:
    return answers.TravelSums(
        **{name: round(getattr(loops, name), 3) for name in answers.TravelSums.model_fields}
    )
