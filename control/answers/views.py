"""A controller's state and plan at one instant, in the form of the service's answers."""

from datetime import datetime
from functools import cached_property

from control.analysis.planes import binding_plane
from control.answers import reasons, trains, warnings
from control.controller import Controller, Tally
from control.laws.fleet_changes import fleet_changes
from control.laws.set_point import HOUR_S
from control.order.overrides import Override
from control.order.what_if import what_if
from control.plan import Slot
from control.planning import Planned
from control.regulation.instructions import Instruction, gamma_now, instructions
from estimator.faults import Fault
from estimator.learning.following import Following
from estimator.picture import Sighting
from estimator.tracking.junction import Junction
from schemas import answers
from schemas.fields import moment
from schemas.layout import Loops, arrival, departure
from schemas.requests import Policy, WhatIf


class Views:
    """Read it at once: some answers come straight from the live estimator."""

    def __init__(self, controller: Controller, planned: Planned) -> None:
        self._controller = controller
        self._layout = planned.situation.layout
        self.planned = planned
        self.situation = planned.situation
        self.picture = planned.situation.picture
        self.plan = planned.plan

    def estimate(self) -> answers.Estimate:
        model, traffic = self._controller.estimator.model, self.situation.traffic
        trunk_s, branch1_s, branch2_s = (
            _rounded(self.junction.headway_s(part)) for part in range(3)
        )
        return answers.Estimate(
            as_of=self.as_of,
            status=self.plan.status,
            trains=len(self.picture.trains),
            delta_trains=self.picture.delta_trains,
            free=_sums(self.picture.free),
            operated=_sums(self._layout.loops(model.operated_s())),
            measured_share=round(model.times.measured_share(), 3),
            trains_per_hour=round(HOUR_S / trunk_s, 3) if trunk_s else None,
            phase=binding_plane(traffic, len(self.picture.trains), self.picture.delta_trains).phase,
            headways=answers.Headways(trunk_s=trunk_s, branch1_s=branch1_s, branch2_s=branch2_s),
            warnings=self._warnings,
        )

    def segments(self) -> list[answers.SegmentEstimate]:
        times = self._controller.estimator.model.times
        rooms = self._controller.estimator.model.rooms.rooms
        return [
            answers.SegmentEstimate(
                node=self._layout.segments[index].node,
                part=answers.PART_NAMES[self._layout.part_of[index]],
                samples=times.samples(index),
                free_run_s=round(times.free_s[arrival(index)], 3),
                free_dwell_s=round(times.free_s[departure(index)], 3),
                operated_run_s=round(times.operated_s[arrival(index)], 3),
                operated_dwell_s=round(times.operated_s[departure(index)], 3),
                max_trains=rooms[index].trains,
                tracks=rooms[index].tracks,
            )
            for index in self._layout.in_file_order
        ]

    def trains(self) -> list[answers.TrainPosition]:
        forecast = self.planned.forecast
        overdue_s = {course.name: forecast.late_s(course) for course in forecast.courses}
        headways = trains.headways(self.planned) if self.plan.status == "ok" else {}

        def position(train: Sighting, state: answers.TrainState) -> answers.TrainPosition:
            silent_s = 0.0 if state == "stabled" else self.situation.known_until - train.due.latest
            headway = headways.get(train.name)
            return answers.TrainPosition(
                train=train.name,
                part=answers.PART_NAMES[self._layout.part_of[train.segment]],
                node=self._layout.segments[train.segment].node,
                standing=train.point == arrival(train.segment),
                progress=round(self._progress(train), 2),
                reported_at=self._moment(train.time),
                overdue_s=round(overdue_s.get(train.name, max(silent_s, 0.0)), 1),
                state=state,
                label=train.label,
                trip=train.trip,
                bound_for=train.bound_for,
                headway_s=round(headway.seconds, 1) if headway else None,
                spacing=headway.spacing if headway else None,
            )

        return [
            *(position(each, "lost" if each.lost else "running") for each in self.picture.trains),
            *(position(each, "stabled") for each in self.picture.stabled),
        ]

    @property
    def tally(self) -> Tally:
        return self._controller.state.tally

    @property
    def junction(self) -> Junction:
        return self._controller.estimator.fleet.junction

    def feed(self) -> answers.FeedHealth:
        tally, faults = self.tally, self._controller.estimator.faults
        now, heard_at = self.plan.made_at, self.situation.heard_at
        return answers.FeedHealth(
            accepted=tally.accepted,
            duplicates=tally.duplicates,
            rejected=tally.rejected,
            faults={fault.value: faults[fault] for fault in Fault},
            age_s=None if now is None or heard_at is None else round(max(0, now - heard_at), 3),
            delay_s=round(self.picture.delay_s, 3),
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
            warnings=self._doubts or warnings.surplus_in_layovers(self.situation, targets),
        )

    def policy(self) -> Policy:
        return Policy(name=self.situation.policy)

    def passing_order(self) -> answers.PassingOrder:
        proposal = self.plan.memory.proposal
        return answers.PassingOrder(
            as_of=self.as_of,
            status=self.plan.status,
            reason=self.plan.reason,
            order=self._slots(self.plan.order),
            last_breach=self.tally.last_breach,
            expected_saving_s=proposal.order_saving_s if proposal else None,
            warnings=self._warnings,
        )

    def advice(self) -> answers.Advice:
        proposal = self.plan.memory.proposal
        advised = instructions(self.planned)
        return answers.Advice(
            as_of=self.as_of,
            status=self.plan.status,
            trains=[
                answers.TrainAdvice(
                    train=each.train,
                    node=self._layout.segments[each.segment].node,
                    not_before=self._moment(each.hold.until) if each.hold else None,
                    dwell_s=round(each.paced.pace.dwell_s, 1) if each.paced else None,
                    close_doors=bool(each.paced and each.paced.closes_doors),
                    run_s=round(each.paced.last_run_s, 1) if each.paced else None,
                    inter_station_s=round(each.paced.pace.run_s, 1) if each.paced else None,
                    reason=self._reason(each),
                    depart_at=self._moment(each.departure.at) if each.departure else None,
                    firm=each.departure.firm if each.departure else False,
                    change=each.departure.change if each.departure else None,
                    given=bool(each.departure and self.situation.is_given(each.departure)),
                )
                for each in advised
            ],
            fleet_changes=self._fleet_changes(),
            closed_branch=self.situation.overrides.closed,
            expected_saving_s=proposal.hold_saving_s if proposal else None,
            gamma=gamma_now(self.planned),
            warnings=[
                *warnings.nowhere_to_hold(self._layout),
                *warnings.past_the_margin(self.situation, advised),
                *self._warnings,
            ],
            followed=self.followed(),
            late_start_s=round(self.picture.late_start_s, 1),
        )

    def followed(self) -> answers.Followed:
        followed = self._controller.estimator.model.followed
        return answers.Followed(
            holds=_following(followed.holds),
            order=_following(followed.order),
            departures=_following(followed.departures),
        )

    def overrides(self) -> list[answers.Override]:
        return [self.override(override) for override in self.situation.overrides.all]

    def override(self, override: Override) -> answers.Override:
        return answers.Override(
            id=override.id,
            type=override.type,
            train=override.train,
            branch=override.branch,
            node=override.node,
            expires_at=self._moment(override.until),
            reason=override.reason,
        )

    def what_if(self, case: WhatIf) -> answers.Verdict:
        """It reads nothing live, so it may run beside ingest."""
        lost_s, planned_lost_s, order = what_if(self.planned, case)
        return answers.Verdict(
            as_of=self.as_of,
            lost_s=round(lost_s, 2),
            planned_lost_s=round(planned_lost_s, 2),
            order=self._slots(order),
        )

    def _reason(self, told: Instruction) -> str | None:
        if told.departure and told.departure.reason and told.departure.at > self.situation.now:
            return reasons.for_departure(self._layout, told.departure)
        return reasons.for_hold(self._layout, told.hold) if told.hold else None

    def _progress(self, train: Sighting) -> float:
        run_s = self.picture.usual_s[arrival(train.segment)]
        if train.point == arrival(train.segment) or not run_s:
            return 1.0
        return min(max((self.situation.now - train.time) / run_s, 0.0), 1.0)

    def _slots(self, order: tuple[Slot, ...]) -> list[answers.Slot]:
        return [
            answers.Slot(
                train=slot.train,
                branch=slot.branch,
                expected_at=self._moment(slot.expected_at),
                not_before=self._maybe(slot.not_before),
                out_of_turn=slot.out_of_turn,
                acknowledged=slot.out_of_turn and slot.train in self._controller.state.acknowledged,
            )
            for slot in order
        ]

    def _fleet_changes(self) -> list[answers.FleetChange]:
        if self.plan.status != "ok" or self._doubts:  # The count or the laps are not sure.
            return []
        return fleet_changes(self._layout, self.picture, self.plan.targets)

    @cached_property
    def _doubts(self) -> list[str]:
        return warnings.doubts(self.situation)

    @cached_property
    def _warnings(self) -> list[str]:
        return [*self._doubts, *warnings.notices(self.planned)]

    @property
    def as_of(self) -> datetime | None:
        return self._maybe(self.plan.made_at)

    def _maybe(self, time: float | None) -> datetime | None:
        return None if time is None else self._moment(time)

    def _moment(self, time: float) -> datetime:
        return moment(time, self._layout.zone)


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)


def _following(kind: Following) -> answers.Following:
    share = _rounded(kind.recent_share)
    return answers.Following(judged=kind.judged, followed=kind.followed, recent_share=share)


def _sums(loops: Loops) -> answers.TravelSums:
    return answers.TravelSums(
        **{name: round(getattr(loops, name), 3) for name in answers.TravelSums.model_fields}
    )
