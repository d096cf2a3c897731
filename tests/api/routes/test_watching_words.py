from hearthwatch.api.routes.watching import WHY_BLIND
from hearthwatch.domain.states import CameraCondition


def test_every_condition_but_ok_has_words_for_why_no_alarm_can_come():
    assert set(WHY_BLIND) == set(CameraCondition) - {CameraCondition.OK}
