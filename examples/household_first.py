"""A strategy of your own: test the households of cases first, and recent contacts before older ones.

twohop check examples/household_first.py:HouseholdFirst
twohop compare --strategies 1ct,examples/household_first.py:HouseholdFirst --seeds 10
"""

from twohop_device import Draft, PhoneStrategy, Round, View, exact
from twohop_protocol import CASES, Board, RiskModel

AT_HOME = 5.0


def announce(phone: View, draft: Draft) -> None:
    """A case tells everybody met in the last few days, and nobody met after its detection."""
    for days_ago in range(len(draft)):
        if phone.today - days_ago <= phone.owner.detected_day:
            draft[days_ago, 0] = 1.0


def weight(days_ago: int, household: bool) -> float:
    return (AT_HOME if household else 1.0) / (10 + days_ago)


class HouseholdFirst(PhoneStrategy):
    name = "household-first"
    rounds = (Round(CASES, announce),)

    def boards(self, model: RiskModel) -> tuple[Board, ...]:
        """One number from 0 to 1, for the links of the last gamma days."""
        return (Board(name=CASES, reach=model.gamma, ranges=((0, 1),)),)

    @staticmethod
    def score(phone: View) -> float:
        total = 0.0
        for letter in phone.cases.letters:
            if letter.day > phone.owner.last_negative:
                # Letters come in any order, and exact() makes their sum the same in all of them.
                total += exact(weight(phone.today - letter.day, letter.household))
        return total
