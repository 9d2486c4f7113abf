"""What people call the columns of the three tables."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

CONTACTS, TESTS, PEOPLE = "contacts", "tests", "people"
KINDS = CONTACTS, TESTS, PEOPLE

_WHO = "person participant patient subject case user resident employee staff student pupil".split()  # noqa: SIM905
_IDS = ["id", *(f"{who}id" for who in _WHO), "pid", "uid", "identifier"]
_FULL_NAMES = ["name", "fullname", *(f"{who}name" for who in _WHO)]
# The last few may also head a yes or no, or whoever took the swab.
_PERSON = [
    *_IDS,
    *("person", "participant", "patient", "subject", "individual", "user", "node", "employee", "student", "case"),
    *_FULL_NAMES,
    *("resident", "pupil", "staffmember", "staff"),
]
_TIME = "time t timestamp datetime unixtime epoch timestep step start starttime"
_NAMES = {
    CONTACTS: {
        "day": "date contactdate dateofcontact encounterdate day contactday daynumber when",
        "time": _TIME,
        "place": "place layer setting location context venue where placetype contacttype type",
        "duration": "duration minutes mins min seconds secs hours durationminutes durationmins durationmin "
        "durationseconds durationsecs durationsec durations durationhours durationh contactduration length",
        "distance": "distance dist distancem distancemetres distancemeters metres meters",
    },
    TESTS: {
        "day": "resultdate dateofresult resultday reportdate dateofreport datereported date day testdate dateoftest "
        "datetested testedon tested testday dayoftest confirmationdate dateconfirmation diagnosisdate dateofdiagnosis",
        "time": _TIME,
        "id": " ".join(_PERSON),
        "result": "result testresult labresult pcrresult swabresult lfdresult lftresult antigenresult outcome "
        "testoutcome pcr positive status",
        "reason": "reason testreason reasonfortest reasonfortesting foundby",
        "severity": "severity course",
        "onset": "onset onsetday onsetdate dayofonset dateofonset dateonset symptomonset symptomsonset "
        "symptomonsetdate dateofsymptomonset onsetofsymptoms symptomsbegan symptomstart symptomsstarted",
        "infection_day": "infectionday infectiondate estimatedinfectionday estimatedinfectiondate dayofinfection "
        "dateofinfection tau",
        "sample_day": "sampleday sampledate dateofsample datesampled specimendate swabdate dateofswab dateswabbed "
        "collectiondate datecollected",
    },
    PEOPLE: {
        "id": " ".join(_PERSON),
        "age": "age ageyears ageinyears years ageband agegroup agerange",
        "has_app": "hasapp hastheapp app appuser usesapp appinstalled",
    },
}
_STEMS = ("id", "p", "person", "personid", "node", "user", "userid", "participant", "individual", "name", "tag")
_PAIRS: list[Sequence[str]] = [
    *(pair.split("/") for pair in ("a/b", "i/j", "u/v", "source/target", "from/to", "src/dst", "ego/alter")),
    *(pair.split("/") for pair in ("sourceid/targetid", "fromid/toid", "user1id/user2id", "person1id/person2id")),
    *([stem + one, stem + other] for stem in _STEMS for one, other in ("12", "ab", "ij")),
    *product(_IDS, ["contactid"]),
    *product(_FULL_NAMES, ["contactname", "nameofcontact"]),
    *product(_PERSON, ["contactid", "contact", "contactname", "nameofcontact", "met", "metwith", "with", "other"]),
    *product(["staff", "staffmember", "staffname"], ["resident", "residentname", "patient", "patientname"]),
]
_ROLE_OF = {
    kind: {
        word: (names.index(word), role) for role, text in roles.items() for names in [text.split()] for word in names
    }
    for kind, roles in _NAMES.items()
}
ROLES = {kind: list(roles) for kind, roles in _NAMES.items()}
NEEDS = {
    CONTACTS: "a day or time and two people, such as day,a,b",
    TESTS: "a day, a person and a result, such as day,id,result",
    PEOPLE: "a person, such as id,age",
}


def word_of(text: str) -> str:
    """Without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text[:200]).casefold())


@lru_cache(4096)
def _name_in(heading: str) -> str:
    """Without a remark in brackets, such as a unit. "Resident/Staff name" counts as its last part."""
    parts = [word_of(part) for part in re.sub(r"[(\[].*", "", heading).split("/")]
    return parts[-1] if set(parts) <= set(_PERSON) else "".join(parts)


def roles_in(row: Sequence[str], kind: str) -> dict[str, list[int]]:
    """For each role, the columns whose headings name it, the likeliest first."""
    places: dict[str, list[int]] = {}
    for index, heading in enumerate(row):
        places.setdefault(_name_in(heading[:200]), []).append(index)
    roles: dict[str, list[int]] = {}
    for _, role, word in sorted((*_ROLE_OF[kind][word], word) for word in places.keys() & _ROLE_OF[kind].keys()):
        roles.setdefault(role, []).extend(places[word])
    if kind == CONTACTS:
        for one, other in _PAIRS:
            if one in places and other in places:
                roles["a"], roles["b"] = places[one], places[other]
                break
    return roles


def lacking(roles: dict[str, list[int]], kind: str) -> list[str]:
    """What a table of this kind needs beyond these roles."""
    if kind == CONTACTS:
        needs = {"a day or time": {"day", "time"}, "two people": {"a"}}
    elif kind == TESTS:
        # A list of onsets is a list of cases.
        needs = {"a day": {"day", "time", "sample_day", "onset"}, "a person": {"id"}, "a result": {"result", "onset"}}
    else:
        needs = {"a person": {"id"}}
    return [need for need, any_of in needs.items() if not any_of & roles.keys()]
