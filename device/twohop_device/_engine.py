"""The pieces from which another engine builds phones of its own, as the simulator's array engine does.

They change together with the simulator. Apps and strategies need only what `twohop_device` itself exports.
"""

from ._blur import Blur, blur_of, blur_payload, is_blurred
from ._client import is_loopback
from ._compiled import compiled, inlined, kernel
from ._diary import Diary
from ._gaen import weight_of
from ._own_code import digest_of, modules_of
from ._phone import SimulatedPhone
from ._quarantine import (
    FIRST_CLAIM,
    cluster_boards,
    is_home_tomorrow,
    judge,
    last_day_at_home,
    new_stays,
    verdict,
    wants_exit_test,
)
from ._results import RESULT, note_result
from ._strategy import Role, checked_score, choose_days, functions_of, rounds_of, signature_of
from ._tracing import DETECTED_AFTER, INFECTIOUSNESS, second_degree_hazard
from ._view import (
    LETTER,
    MOST_ENCOUNTERS,
    Record,
    blank_draft,
    dose_of,
    new_owners,
)

__all__ = [
    "DETECTED_AFTER",
    "FIRST_CLAIM",
    "INFECTIOUSNESS",
    "LETTER",
    "MOST_ENCOUNTERS",
    "RESULT",
    "Blur",
    "Diary",
    "Record",
    "Role",
    "SimulatedPhone",
    "blank_draft",
    "blur_of",
    "blur_payload",
    "checked_score",
    "choose_days",
    "cluster_boards",
    "compiled",
    "digest_of",
    "dose_of",
    "functions_of",
    "inlined",
    "is_blurred",
    "is_home_tomorrow",
    "is_loopback",
    "judge",
    "kernel",
    "last_day_at_home",
    "modules_of",
    "new_owners",
    "new_stays",
    "note_result",
    "rounds_of",
    "second_degree_hazard",
    "signature_of",
    "verdict",
    "wants_exit_test",
    "weight_of",
]
