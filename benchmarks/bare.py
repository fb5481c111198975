"""The yardstick: FastAPI routes that only validate a plain model of four fields."""

from datetime import datetime

from fastapi import FastAPI
from pydantic import BaseModel


class PlainEvent(BaseModel):
    time: datetime
    type: str
    train: str
    node: str


app = FastAPI()


@app.post("/one", status_code=204)
async def one(event: PlainEvent) -> None: ...


@app.post("/many", status_code=204)
async def many(events: list[PlainEvent]) -> None: ...
