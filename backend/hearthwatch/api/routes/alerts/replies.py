"""Takes a tap on one of an alert's buttons."""

from fastapi import APIRouter

from hearthwatch.api.dependencies import ContainerDep
from hearthwatch.domain.alerts import Reply
from hearthwatch.domain.base import FrozenModel

router = APIRouter(prefix="/api", tags=["alerts"])


class ReplyResult(FrozenModel):
    message: str


@router.post("/replies")
async def answer_alert(reply: Reply, container: ContainerDep) -> ReplyResult:
    """Does what an alert's button says. It needs no sign-in: the alert's key serves once, for an hour."""
    return ReplyResult(message=await container.replies.handle(reply))
