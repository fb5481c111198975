"""A review, from all processors."""

from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from typing import Any, TypeVar

from adapters.review.day import Day
from adapters.review.gain import estimate_gain, runs_for
from adapters.review.running import feed_quality, running
from adapters.review.said import said
from schemas.review import Review

Result = TypeVar("Result")


class _CountingPool(ProcessPoolExecutor):
    def __init__(self, on_done: Callable[[], None]) -> None:
        super().__init__()
        self._on_done = on_done

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        future = super().submit(fn, *args, **kwargs)
        future.add_done_callback(lambda _: self._on_done())
        return future


def steps_for(seeds: int) -> int:
    """The most times that `review` calls `on_step`."""
    return 1 + runs_for(seeds)


def review(
    day: Day, recording: str, refused: list[str], seeds: int, on_step: Callable[[], None]
) -> Review:
    ran, feed = running(day), feed_quality(day, refused)
    pool = _CountingPool(on_step)
    try:
        advice = pool.submit(said, day)
        gain = estimate_gain(day, feed, ran, seeds, pool)
        return Review(
            line=day.layout.line.name,
            recording=recording,
            day=day.date,
            other_days=day.other_dates,
            running=ran,
            feed=feed,
            said=advice.result(),
            gain=gain,
        )
    finally:
        pool.shutdown(cancel_futures=True)
