"""Enrolling and forgetting members' faces. Only a list of numbers is kept of each, never the photograph."""

import asyncio
from collections.abc import Sequence

from fastapi import APIRouter, UploadFile

from hearthwatch.analysis.visual import load_crops
from hearthwatch.api.dependencies import ContainerDep, PathId
from hearthwatch.api.routes.household.entries import Stored
from hearthwatch.domain.base import FrozenModel, Id
from hearthwatch.domain.errors import ConflictError, InputError, NotFoundError, TooLargeError
from hearthwatch.domain.household import Member
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.enrichment.faces import FaceEncoder
from hearthwatch.runtime.container import Container
from hearthwatch.store.media.index import load_media_items
from hearthwatch.store.repositories import household
from hearthwatch.store.repositories.events import get_event
from hearthwatch.store.repositories.household import FACES_PER_MEMBER, Face
from hearthwatch.store.repositories.preferences import HOME
from hearthwatch.video.images import decode_image

MAX_PHOTO_BYTES = 50_000_000

router = APIRouter(prefix="/api/household", tags=["household"])


class FromEvent(FrozenModel):
    event_id: Id
    track_id: Id


class NewMember(FromEvent, Member):
    pass


class Enrolled(FrozenModel):
    faces: int


async def _reader(container: Container, member_id: int | None) -> FaceEncoder:
    async with container.database.read() as session:
        if member_id is not None and member_id not in (await household.load_household(session)).members:
            raise NotFoundError(f"There is no member {member_id}")
        if not (await HOME.load(session)).faces_enabled:
            raise ConflictError("Face recognition is off. Turn it on first")
    return await asyncio.to_thread(FaceEncoder)


async def _enrol(container: Container, member_id: int, faces: Sequence[Face]) -> Enrolled:
    async with container.database.write() as session:
        await household.add_faces(session, member_id, faces)
        return Enrolled(faces=len((await household.load_faces(session))[member_id]))


def _largest_face(reader: FaceEncoder, data: bytes, name: str) -> Face:
    if len(data) > MAX_PHOTO_BYTES:
        raise TooLargeError(f"{name}: is larger than {MAX_PHOTO_BYTES / 1e6:.0f} MB")
    if faces := reader.read(decode_image(data, name)):
        return faces[0]
    raise InputError(f"{name}: shows no face that can be made out")


@router.post("/members/{member_id}/faces", status_code=201)
async def enrol_from_photographs(
    member_id: PathId, photos: list[UploadFile], container: ContainerDep
) -> Enrolled:
    """Takes the largest face of each. If one shows none, nothing is enrolled."""
    if len(photos) > FACES_PER_MEMBER:
        raise TooLargeError(f"A member can have {FACES_PER_MEMBER} photographs")
    reader = await _reader(container, member_id)
    faces = [
        await asyncio.to_thread(
            _largest_face, reader, await photo.read(MAX_PHOTO_BYTES + 1), photo.filename or "photo"
        )
        for photo in photos
    ]
    return await _enrol(container, member_id, faces)


@router.post("/members/{member_id}/faces/from-event", status_code=201)
async def enrol_from_event(member_id: PathId, where: FromEvent, container: ContainerDep) -> Enrolled:
    faces = await _faces_in_event(container, await _reader(container, member_id), where)
    return await _enrol(container, member_id, faces)


@router.post("/members/from-event", status_code=201)
async def add_member_from_event(new: NewMember, container: ContainerDep) -> Stored:
    """Adds a member with their face. If the face cannot be made out, nobody is added."""
    faces = await _faces_in_event(container, await _reader(container, None), new)
    async with container.database.write() as session:
        member_id = await household.add_entry(session, "member", Member(name=new.name))
        await household.add_faces(session, member_id, faces)
    return Stored(id=member_id)


async def _faces_in_event(container: Container, reader: FaceEncoder, where: FromEvent) -> list[Face]:
    async with container.database.read() as session:
        event = await get_event(session, where.event_id)
        items = await load_media_items(session, event.batch_id)
    if not any((track.id, track.label) == (where.track_id, Label.PERSON) for track in event.tracks):
        raise NotFoundError(f"Event {event.id} has no person {where.track_id}")
    heads = await load_crops(container.media, items, where.track_id, "head")
    crops = heads or await load_crops(container.media, items, where.track_id)
    faces = list(await asyncio.to_thread(reader.read_track, crops))
    if not faces:
        raise InputError(
            "This event does not show the face clearly enough. "
            "Look into the camera from close by for a few seconds, or use a photograph"
        )
    return faces


@router.delete("/members/{member_id}/faces", status_code=204)
async def forget_faces(member_id: PathId, container: ContainerDep) -> None:
    await _forget(container, member_id)


@router.delete("/faces", status_code=204)
async def forget_all_faces(container: ContainerDep) -> None:
    await _forget(container, None)


async def _forget(container: Container, member_id: int | None) -> None:
    async with container.database.write() as session:
        await household.remove_faces(session, member_id)
    await container.database.erase_deleted()
