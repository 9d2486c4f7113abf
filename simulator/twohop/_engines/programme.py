"""The parameters that a scenario and a strategy publish."""

from pydantic import ValidationError

from twohop_device import PhoneStrategy
from twohop_protocol import Board, Parameters

from .._curves import published_model
from .._errors import TwohopError
from .._scenario import Scenario


def published_parameters(scenario: Scenario, strategy: PhoneStrategy) -> Parameters:
    model = published_model(scenario)
    rounds = tuple(each.board for each in strategy.rounds)

    def with_limits(board: Board) -> Board:
        allowance = scenario.app.upload_allowance * rounds.count(board.name)
        return Board.model_validate(board.model_dump() | {"cap": scenario.app.upload_cap, "allowance": allowance})

    try:
        return Parameters(
            strategy=strategy.name,
            boards=tuple(map(with_limits, strategy.boards(model))),
            rounds=rounds,
            model=model,
            budget=scenario.testing.budget,
            first_day=scenario.testing.start_day,
            case_days=max(model.infectious_days, model.gamma),
        )
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise TwohopError(f"strategy {strategy.name!r} cannot be published: {place} {first['msg']}") from None
