"""Health and metrics, which every role serves."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from hearthwatch.api.dependencies import ContainerDep, ServiceDep
from hearthwatch.domain.health import Health, Problem
from hearthwatch.store.repositories.batches import retry_set_aside

router = APIRouter(tags=["system"])


@router.get("/api/health", responses={503: {"model": Health}})
async def get_health(request: Request, response: Response, service: ServiceDep) -> Health:
    """Reports health, with 503 if the database is down. Strangers and sitters get only the faulty parts."""
    health = await service.health()
    response.status_code = 503 if health.status == "down" else 200
    if request.state.caller and not request.state.caller.is_sitter:
        return health
    parts = dict.fromkeys(problem.part for problem in health.problems)
    return Health(
        status=health.status, problems=[Problem(part=part, message=f"Fault: {part}") for part in parts]
    )


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def get_metrics(service: ServiceDep) -> Response:
    return Response(generate_latest(await service.processes.metrics()), media_type=CONTENT_TYPE_PLAIN_0_0_4)


@router.post("/api/queue/retry", status_code=204)
async def retry(container: ContainerDep) -> None:
    """Gives the batches that were set aside another try."""
    async with container.database.write() as session:
        await retry_set_aside(session)
