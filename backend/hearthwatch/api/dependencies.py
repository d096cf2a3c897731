"""The dependencies that FastAPI injects into routes."""

from typing import Annotated

from fastapi import Depends, Path, Request

from hearthwatch.api.security.middleware import Principal
from hearthwatch.runtime.container import Container
from hearthwatch.runtime.service import Service


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _container(request: Request) -> Container:
    return (await _service(request)).container


async def _caller(request: Request) -> Principal:
    caller: Principal = request.state.caller
    return caller


CallerDep = Annotated[Principal, Depends(_caller)]
ServiceDep = Annotated[Service, Depends(_service)]
ContainerDep = Annotated[Container, Depends(_container)]
PathId = Annotated[int, Path(ge=0, lt=2**63)]
