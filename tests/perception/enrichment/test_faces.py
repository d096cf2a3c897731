import cv2
import numpy as np
import pytest

from benchmarks.faces import as_poor_video, heads_in
from hearthwatch.domain.geometry import Box
from hearthwatch.domain.tracks import Label
from hearthwatch.perception.enrichment.crops import TrackCrop
from hearthwatch.perception.enrichment.face_matching import FaceView, distance, faces_of_track, identify
from hearthwatch.perception.enrichment.faces import FaceEncoder
from hearthwatch.video.files import read_file
from tests.perception.enrichment.cropping import crops_found
from tests.support.shared import SHARED, STILLS, needs_shared


@pytest.mark.parametrize(
    ("enrolled", "member"),
    [
        ({}, None),
        ({1: []}, None),
        ({1: [(0.3,)], 2: [(0.9,)]}, 1),
        ({1: [(0.9,), (0.2,)], 2: [(0.4,)]}, 1),
        ({1: [(0.58,)]}, None),
        ({1: [(0.4,)], 2: [(-0.41,)]}, None),
    ],
)
def test_identify(enrolled, member):
    assert identify((0.0,), enrolled) == member


def view(*numbers, score=0.0):
    return FaceView((*numbers, *[0.0] * (128 - len(numbers))), score)


def test_one_weak_view_is_no_face_and_several_add_up():
    assert faces_of_track([view(0.1)]) == ()
    assert faces_of_track([view(0.1, score=1)]) == (view(0.1).embedding,)
    (face,) = faces_of_track([view(0.6), view(0, 0.4), view(0, 0, 0.4)])
    assert identify(face, {1: [view().embedding]}) == 1


def test_views_that_scatter_round_a_face_do_not_average_into_it():
    (face,) = faces_of_track([view(0.7), view(-0.7)])
    assert distance(face, view().embedding) == pytest.approx(0.7)


def test_a_picture_without_a_face():
    assert FaceEncoder().read(np.zeros((90, 1, 3), np.uint8)) == []


@pytest.fixture(scope="module")
def photographs():
    folders = sorted((STILLS / "faces").iterdir())
    return [[cv2.imread(str(path)) for path in sorted(folder.iterdir())] for folder in folders]


@pytest.fixture(scope="module")
def faces(photographs):
    reader = FaceEncoder()
    return [[reader.read(bgr)[0] for bgr in person] for person in photographs]


def outcome(seen, enrolled, but):
    """The share of members' other photographs that get their name, and the number of wrong names."""
    named = [
        (person, {identify(face, enrolled) for face in found} - {None})
        for person, pictures in enumerate(seen)
        for index, found in enumerate(pictures)
        if index != but
    ]
    right = np.mean([names == {person} for person, names in named if person in enrolled])
    return right, sum(bool(names - {person}) for person, names in named)


@needs_shared
@pytest.mark.parametrize("members", [(0, 1, 2), (2, 3, 4)])
@pytest.mark.parametrize("photograph", range(6))
def test_members_get_their_names_and_strangers_none(members, photograph, faces):
    enrolled = {member: [faces[member][photograph]] for member in members}
    right, wrong = outcome([[[face] for face in person] for person in faces], enrolled, but=photograph)
    assert (right >= 0.75, wrong) == (True, 0), right


@needs_shared
def test_the_same_from_the_detectors_crops(look, yolo, photographs, faces):
    seen = [
        [
            look.enrich(Label.PERSON, crops_found(yolo, bgr, ("person",))[:1], faces=True).faces
            for bgr in person
        ]
        for person in photographs
    ]
    right, wrong = outcome(seen, {member: faces[member][:1] for member in (0, 2, 4)}, but=0)
    assert (right >= 0.75, wrong) == (True, 0), right


@needs_shared
def test_a_face_from_a_doorbell_is_known_on_another_visit_and_is_nobody_elses(faces):
    encoder = FaceEncoder()
    (man,), (again,), (other,) = (
        encoder.read_track(heads_in(read_file(SHARED / f"{name}.mp4"))[0])
        for name in (
            "clips/man_lifts_dog_at_doorbell",
            "clips/dog_nose_covers_doorbell",
            "more_clips/charades_3h6w_resident_1",
        )
    )
    strangers = [other]
    for person in sorted((STILLS / "faces").iterdir()):
        strangers += encoder.read_track([as_poor_video(path) for path in sorted(person.iterdir())])
    assert identify(again, {1: [man]}) == 1
    assert [identify(face, {1: [man]}) for face in strangers] == [None] * 6
    assert identify(man, dict(enumerate(person[:1] for person in faces))) is None


@needs_shared
def test_a_member_beside_the_subject_does_not_lend_a_face(look, photographs, faces):
    member, stranger = (photographs[person][0][:, 50:200] for person in (0, 2))
    box = Box(0.42, 0.1, 1, 1)
    enrolled = {0: faces[0][:1], 2: faces[2][:1]}
    for subject, names in ((stranger, [2]), (stranger * 0, [])):
        found = look.enrich(Label.PERSON, [TrackCrop(np.hstack([member, subject]), box)], faces=True).faces
        assert [identify(face, enrolled) for face in found] == names
