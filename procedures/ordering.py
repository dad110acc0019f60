"""The order of a plan's points."""

import itertools

from procedures.plan import Plan, Step


def ordered_steps(plan: Plan) -> list[Step]:
    """As listed or, with order = "fastest", for the least rig time. Calibrations stay where they are.

    Heat only rises, so that nothing is cooled and warmed again. At each heat the air goes from the most
    to the least: the big change is made where the rig settles fastest, and only small ones where it is slow.
    """
    if plan.settings.order == "listed":
        return list(plan.steps)
    steps: list[Step] = []
    for calibrating, stretch in itertools.groupby(plan.steps, key=lambda step: bool(step.calibrate)):
        steps += sorted(stretch, key=(lambda step: step.number) if calibrating else _heat_then_air)
    return steps


def _heat_then_air(step: Step) -> tuple[float, ...]:
    targets = step.targets
    air = targets.flow or targets.speed or targets.reynolds or 0.0
    return (targets.wall_temperature or 0.0, targets.power or 0.0, targets.steam, -air)
