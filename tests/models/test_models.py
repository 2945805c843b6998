import json
import pickle

import numpy as np
import pytest

from odefit import FoodChain, InputError, PredatorPrey, System
from odefit.models import parts
from odefit.models.catalogue import RESPONSES
from odefit.models.expression import evaluate
from odefit.models.storage import model_from_dict, read_model
from odefit.models.values import values_for

MODELS = [
    System({"S": "-b*S*I", "I": "b*S*I - g*I"}, parameters={"b": {"expr": "2*g"}, "g": 0.1}),
    PredatorPrey("holling2+refuge", growth="fox", inflow="u + 1", harvest=0.1),
    PredatorPrey("a*N - q", predator="e*sqrt(g)*P - mu*P"),
    FoodChain(["holling3", "grd1"], states=["algae", "daphnia", "fish"]),
]


def point(model):
    names = (*model.states, *model.parameters)
    values = dict(zip(names, np.random.default_rng(0).uniform(0.5, 0.9, len(names)), strict=True))
    return values | {"N": 2.0, "tau": 0.1}


def in_python(text, values):
    functions = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt}
    return eval(text.replace("^", "**"), functions, values)  # noqa: S307


@pytest.mark.parametrize("model", [*MODELS, *map(PredatorPrey, RESPONSES)], ids=lambda m: m.name)
def test_the_rates_are_the_equations_that_are_printed(model):
    values = point(model)
    printed = [in_python(text, values) for text in model.equations.values()]
    assert evaluate(model._rates, values) == pytest.approx(printed, rel=1e-12)


@pytest.mark.parametrize("name", RESPONSES)
def test_nothing_is_eaten_where_either_population_is_absent(name):
    values = point(PredatorPrey(name)) | {"N": np.array([0, 0, 1.0]), "P": np.array([0, 1.0, 0])}
    assert evaluate([parts.response(name).flux()], values)[0].tolist() == [0, 0, 0]


@pytest.mark.parametrize("name", [name for name in RESPONSES if "h→0" in RESPONSES[name].limits])
def test_no_handling_time_gives_the_simpler_response(name):
    values = point(PredatorPrey(name)) | {"h": np.float64(0)}
    pair = [parts.response(each).intake() for each in (name, RESPONSES[name].limits["h→0"])]
    full, simpler = evaluate(pair, values)
    assert full == pytest.approx(simpler)


@pytest.mark.parametrize("name", [name for name, entry in RESPONSES.items() if entry.half])
def test_intake_is_half_its_greatest_at_the_half_saturation_density(name):
    response, values = parts.response(f"{name}+refuge"), point(PredatorPrey(name)) | {"v": 0.3}
    greatest, half = evaluate(list(response.derived().values()), values)
    assert evaluate([response.intake()], values | {"N": half})[0] == pytest.approx(greatest / 2)


def test_a_chain_of_one_link_is_the_predator_prey_model():
    pair, chain = PredatorPrey("crowley-martin"), FoodChain(["crowley-martin"])
    values = point(pair)
    renamed = values | {f"{name}_P": value for name, value in values.items()}
    assert evaluate(chain._rates, renamed) == pytest.approx(np.array(evaluate(pair._rates, values)))


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_a_model_survives_json_and_pickle(model):
    saved = json.loads(json.dumps(model.to_dict()))
    for twin in (model_from_dict(saved), pickle.loads(pickle.dumps(model))):
        assert (type(twin), twin._rates, twin.to_dict()) == (type(model), model._rates, saved)


def test_declared_values_and_ties_fill_in_what_is_not_given():
    assert values_for(MODELS[0], {}, ["b", "g"]) == {"b": 0.2, "g": 0.1}
    assert values_for(MODELS[0], {"g": 3}, ["b"]) == {"b": 6}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: System({}), "needs equations"),
        (lambda: System({"t": "1"}), "reserved word"),
        (lambda: System({"N": "N0*N"}), "initial value of N"),
        (lambda: System({"N": "r*N"}, parameters={"R": 1}), 'Did you mean "r"'),
        (lambda: System({"N": "a*b"}, parameters={"a": {"expr": "a"}}), "circle"),
        (lambda: PredatorPrey("holing2"), 'Did you mean "holling2"'),
        (lambda: PredatorPrey("holling2+refuse"), 'Did you mean "refuge"'),
        (lambda: PredatorPrey("hassell+interference"), "parameter b"),
        (lambda: PredatorPrey("a*N/(K + N)"), "carrying capacity"),
        (lambda: PredatorPrey("a*x"), "does not use N"),
        (lambda: FoodChain([]), "a response for each link"),
        (lambda: FoodChain(["linear"], states=["A"]), "2 levels"),
    ],
)
def test_a_model_that_cannot_be_built_says_why(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_model_file_is_read_as_editors_save_it(tmp_path, encoding):
    path = tmp_path / "model.toml"
    path.write_text('[equations]\r\nN = "μ*N"\r\n[parameters]\r\n"μ" = 2\r\n', encoding=encoding)
    assert values_for(read_model(path), {}, ["μ"]) == {"μ": 2}


def test_a_model_file_can_hold_a_chain(tmp_path):
    path = tmp_path / "chain.toml"
    path.write_text('[chain]\nresponses = ["linear", "holling2"]\n')
    assert read_model(path).states == ("N", "P", "Q")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[equations]\nN = r*N", "not valid TOML"),
        ('[equation]\nN = "r*N"', 'Did you mean "equations"'),
        ('format = 99\n[equations]\nN = "r*N"', "Upgrade"),
        ('[equations]\nN = "r*N"\n[parameters]\nr = {mn = 0}', 'Did you mean "min"'),
        ("[chain]", "needs responses"),
    ],
)
def test_a_faulty_model_file_is_named_with_its_fault(tmp_path, text, message):
    path = tmp_path / "model.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=rf"model\.toml.*{message}"):
        read_model(path)
