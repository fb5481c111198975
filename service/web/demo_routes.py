"""The visitor's controls, which only `fourche demo` serves."""

from fastapi import APIRouter

from service.demo import Controls, Demo, DemoState, Incident


def demo_router(demo: Demo) -> APIRouter:
    router = APIRouter(prefix="/demo")

    @router.get("")
    async def get_demo() -> DemoState:
        """Lost time with advice, and on a twin line that runs to a timetable."""
        return demo.state()

    @router.put("")
    async def put_demo(controls: Controls) -> DemoState:
        """Change the speed, or stop the feed."""
        demo.controls = controls
        return demo.state()

    @router.post("/incidents/{incident}", status_code=204)
    async def post_incident(incident: Incident) -> None:
        """On both lines alike."""
        demo.cause(incident)

    return router
