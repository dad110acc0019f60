"""What an export says about its run."""

from exchange.export.columns import iso_times
from exchange.runs import StoredRun


def about(run: StoredRun) -> dict[str, str]:
    header, info = run.header, run.info
    started, ended = iso_times([header.started, info.ended])
    facts = {
        "run": str(info.id),
        "simulated": "yes: these numbers come from a simulation, not from a rig"
        if header.simulated
        else "no",
        "rig": run.rig.name if run.revision.number > 1 and run.rig else header.rig_name,
        "plan": header.plan_name,
        "imported from": header.source,
        "operator": header.operator,
        "specimen": header.specimen,
        "notes": header.notes,
        "started": started,
        "ended": ended,
        "outcome": f"{info.outcome}: {info.reason}" if info.reason else info.outcome,
        "revision": f"{run.revision.number} of {info.revision}",
        "reason for the revision": run.revision.note,
        "software": f"heatrig {run.revision.software_version}",
        "uuid": info.uuid,
        **{f"instrument {name}": identity for name, identity in header.identities.items()},
    }
    return {name: fact for name, fact in facts.items() if fact}
