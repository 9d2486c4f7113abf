"""The parameters that a scenario and a strategy publish."""

from pydantic import ValidationError

from twohop_device import PhoneStrategy, StrategyError
from twohop_device.engine import rounds_of
from twohop_protocol import CASES, Board, Parameters

from .._curves import published_model
from .._errors import TwohopError
from .._scenario import Scenario


def published_parameters(scenario: Scenario, strategy: PhoneStrategy) -> Parameters:
    model = published_model(scenario)
    app, privacy = scenario.app, scenario.privacy

    def with_limits(board: Board) -> Board:
        chosen = {
            "cap": app.upload_cap,
            "allowance": app.upload_allowance * rounds.count(board.name),
            "bits": privacy.bits or board.bits,
            "noise": privacy.noise or board.noise,
            "cover": board.cover or (privacy.cover and board.name != CASES),
        }
        return Board.model_validate(board.model_dump() | chosen)

    try:
        rounds = tuple(each.board for each in rounds_of(strategy, model))
        return Parameters(
            strategy=strategy.name,
            boards=tuple(map(with_limits, strategy.boards(model))),
            rounds=rounds,
            model=model,
            budget=scenario.testing.budget,
            first_day=scenario.testing.start_day,
            case_days=max(model.infectious_days, model.gamma),
            smallest_upload=privacy.padding,
        )
    except StrategyError as error:
        raise TwohopError(str(error)) from None
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise TwohopError(f"strategy {strategy.name!r} cannot be published: {place} {first['msg']}") from None
