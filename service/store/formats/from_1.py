"""Format 1 to format 2. What format 1 did not know starts empty, and is learnt from new events."""

from service.store.formats.inputs import Fields


def record(old: Fields) -> Fields:
    match old["kind"]:
        case "override":
            return _renamed(old, ruling="override")
        case "advice":
            return old | {"plan": _plan(old["plan"])}
        case "state":
            return old | {"snapshot": snapshot(old["snapshot"])}
    return old


def snapshot(old: Fields) -> Fields:
    controller = old["controller"]
    estimator, state = _estimator(controller), _state(controller["state"])
    return old | {"controller": controller | {"estimator": estimator, "state": state}}


def _state(old: Fields) -> Fields:
    plan, standing = old["plan"], old["standing"]
    memory = _memory(standing["trains"], standing["first_since"], old["steady_targets"], old)
    return _without(
        _renamed(old, rulings="overrides"), "standing", "steady_targets", "schedule"
    ) | {
        "plan": plan and _plan(plan),
        "memory": memory | {"evening_out": bool(plan and plan["evening_out"])},
        "tally": _renamed(old["tally"], rulings="overrides"),
    }


def _plan(old: Fields) -> Fields:
    order = [] if old["status"] == "stale" else [slot["train"] for slot in old["order"]]
    targets = None if old["status"] == "warming_up" else old["targets"]
    memory = _memory(order, old["first_since"], targets, old)
    return _without(old, "first_since", "schedule", "evening_out") | {
        "holds": memory["proposal"]["holds"] if memory["proposal"] else [],
        "memory": memory | {"evening_out": old["evening_out"]},
    }


def _memory(order: list[str], first_since: float | None, targets: object, old: Fields) -> Fields:
    proposal = old["schedule"]
    if proposal:
        proposal = proposal | {"holds": [hold | {"advised": True} for hold in proposal["holds"]]}
    return {
        "order": order,
        "first_since": first_since,
        "passed_over": None,
        "keeps_waiting": False,
        "targets": targets,
        "proposal": proposal,
    }


def _estimator(controller: Fields) -> Fields:
    old, line, overrides = (
        controller["estimator"],
        controller["line"],
        controller["state"]["rulings"],
    )
    parts = [line["trunk"], *(branch["segments"] for branch in line["branches"])]
    terminals = {each["node"] for part in parts for each in part if each.get("terminal")}
    now, fleet = old["clock"]["now"] or 0.0, old["fleet"]
    standing = [each for each in overrides if each["until"] > now]
    closures = [each for each in standing if each["branch"]]
    nothing: Fields = {"judged": 0, "followed": 0, "recent": []}
    segments = {
        node: {
            "passages": [
                _passage(each, node in terminals) for each in old["passages"].get(node, ())
            ],
            "normal_s": None,
            "stays": [
                {"visit": visit, "entered_at": None, "arrived_at": None, "left_at": time}
                for visit, time in departures
            ],
            "sharing": None,
        }
        for node, departures in old["departures"].items()
    }
    return _without(old, "passages", "departures", "withdrawn") | {
        "fleet": fleet
        | {
            "trains": [_train(each, now, standing) for each in fleet["trains"]],
            "stabled": [],
            "junction": fleet["junction"] | {"in_a_row": 0, "in_a_row_before": 0},
            "closed": closures[0]["branch"] if closures else None,
        },
        "unplaced": {},
        "presence": {
            "withdrawn": old["withdrawn"],
            "came_back": 0,
            "absences": [],
            "jumps": [],
            "bars": [
                {"branch": c["branch"], "until": c["until"], "closed": True} for c in closures
            ],
        },
        "habits": {"ids_last": {}, "shunts": {}},
        "model": {
            "segments": segments,
            "short_turns": {},
            "followed": {"holds": nothing, "order": nothing},
        },
    }


def _train(old: Fields, now: float, overrides: list[Fields]) -> Fields:
    wait = None
    if old["held_at"] is not None:
        ordered = [
            each["until"] for each in overrides if each["train"] == old["name"] and each["node"]
        ]
        wait = {"segment": old["held_at"], "until": max([now, *ordered]), "advised": not ordered}
    return _without(old, "held_at") | {
        "entered_at": old["trail"][-1]["time"],
        "renamed_at": 0.0,
        "wait": wait,
        "kept_until": 0.0,
        "withdrawn": False,
        **dict.fromkeys(("trip", "label", "bound_for", "left_by")),
    }


def _passage(old: Fields, is_terminal: bool) -> Fields:
    """Where a train had waited, its free time was put below the one that it took."""
    waited = [
        "queue" if took_s is not None and free_s is not None and free_s < took_s - 1 else None
        for took_s, free_s in zip(old["operated_s"], old["free_s"], strict=True)
    ]
    if is_terminal:
        waited[1] = "order" if old["held"] else None
    return _without(old, "held") | {"waited": waited}


def _renamed(old: Fields, **names: str) -> Fields:
    return {names.get(name, name): value for name, value in old.items()}


def _without(old: Fields, *names: str) -> Fields:
    return {name: value for name, value in old.items() if name not in names}
