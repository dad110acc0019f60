"""The rig file and the plan, whole but for their secrets."""

from exchange.recompute import changed_lines
from exchange.redacting import without_secrets
from exchange.report.document import Document
from exchange.runs import StoredRun


def add(document: Document, run: StoredRun) -> None:
    texts = {"Rig file": without_secrets(run.revision.rig_text), "Plan file": run.header.plan_text}
    if run.revision.number > 1 and (first := run.database.revision(run.info, 1).rig_text):
        changes = changed_lines(without_secrets(first), texts["Rig file"])
        texts = {"What has changed in the rig file since revision 1": "\n".join(changes), **texts}
    if any(texts.values()):
        document.chapter("Files")
    for name, text in texts.items():
        if text:
            document.heading(name)
            document.listing(text.strip())
