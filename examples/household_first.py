"""A strategy of your own: test the households of cases first, and then their other contacts."""

import twohop
from twohop_device import Draft, PhoneStrategy, Round, View
from twohop_protocol import CASES, Board, RiskModel


def announce(phone: View, draft: Draft) -> None:
    """Tell everybody met in the last few days, and nobody met after the day of detection."""
    for days_ago in range(len(draft)):
        if phone.today - days_ago <= phone.owner.detected_day:
            draft[days_ago, 0] = 1.0


class HouseholdFirst(PhoneStrategy):
    name = "household-first"
    rounds = (Round(CASES, announce),)

    def boards(self, model: RiskModel) -> tuple[Board, ...]:
        return (Board(name=CASES, reach=model.gamma, ranges=((0, 1),)),)

    @staticmethod
    def score(phone: View) -> float:
        points = 0.0
        for letter in phone.cases.letters:
            if letter.day > phone.owner.last_negative:
                points += 100 if letter.household else 1
        return points


if __name__ == "__main__":
    settings = {"world.population": 5000, "testing.budget": 40}
    comparison = twohop.compare(settings=settings, strategies=["1ct", HouseholdFirst()], seeds=10)
    print(comparison.pairs["verdict"][0])
