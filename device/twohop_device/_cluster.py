"""One phone's part in the quarantine of contacts, read from its diary."""

from twohop_protocol import CASES, RELAY, SYMPTOMS, VERDICTS, QuarantineRules

from ._diary import Diary, Link
from ._quarantine import Stays, judge, last_day_at_home, verdict
from ._strategy import Draft
from ._view import NEVER, blank_draft


def cases_to_warn(diary: Diary, stay: Stays) -> dict[int, list[Link]]:
    """By day, the links with cases whose verdict is still to come, if the owner's symptoms began after them."""
    return {
        day: [page.links[at] for at in page.heard.get(CASES, {}).keys() - page.heard.get(VERDICTS, {}).keys()]
        for day, page in diary.within(diary.parameters.board(SYMPTOMS).reach)
        if day < stay["symptom_day"]
    }


def draft_verdicts(diary: Diary, rules: QuarantineRules, stay: Stays) -> Draft:
    """A case's cluster is all the links that it has told anything, bar those whose upload was refused."""
    board = diary.parameters.board(VERDICTS)
    draft, pages = blank_draft(board), diary.within(board.reach)
    if told := [day for day, page in pages if CASES in page.said and page.owed.get(CASES) != 0]:
        judge(rules, stay, diary.today, any(page.heard.get(SYMPTOMS) for _, page in pages))
    for day in told if stay["release_day"] != NEVER else ():
        draft[diary.today - day] = verdict(rules, stay["release_day"], day)
    return draft


def heed_mail(diary: Diary, rules: QuarantineRules, stay: Stays, risk: float) -> None:
    """Lengthen the stay at home, once the day's rounds have been read."""
    if rules.contacts == "threshold" and (risk == 0 or risk < rules.threshold):
        return
    names = (CASES, RELAY) if rules.contacts == "threshold" else (CASES,)
    for board in (board for board in diary.parameters.boards if board.name in names):
        for day, page in diary.within(board.reach):
            for position in page.heard.get(board.name, ()):
                if rules.contacts == "rbq":
                    heard = page.heard.get(VERDICTS, {}).get(position)
                    last_day = last_day_at_home(rules, diary.today, day, heard.values[0] if heard else 0.0)
                    stay["until"] = max(stay["until"], last_day)
                if rules.contacts != "rbq" or rules.exit_test:
                    stay["contact_day"] = max(stay["contact_day"], day)
