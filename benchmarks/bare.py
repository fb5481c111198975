"""The yardstick: FastAPI routes that only validate events."""

from datetime import datetime
from typing import Literal

from fastapi import FastAPI
from pydantic import BaseModel

from schemas import Event


class PlainEvent(BaseModel):
    """The same fields, with none of the checks that are written in Python."""

    time: datetime
    type: Literal["arrival", "departure", "run", "dwell", "withdrawal", "heartbeat"]
    train: str | None = None
    node: str | None = None
    duration_s: float | None = None
    id: str | None = None


app = FastAPI()


@app.post("/same/one", status_code=204)
async def same_one(event: Event) -> None: ...


@app.post("/same/many", status_code=204)
async def same_many(events: list[Event]) -> None: ...


@app.post("/plain/one", status_code=204)
async def plain_one(event: PlainEvent) -> None: ...


@app.post("/plain/many", status_code=204)
async def plain_many(events: list[PlainEvent]) -> None: ...
