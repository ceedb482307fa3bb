import pandas as pd
import pytest

from rexlib.dlm import DynamicModel, Seasonal, Trend


@pytest.fixture
def peru_in_full(reference):
    table = pd.read_csv(reference / "peru_consumption.csv")
    return pd.Series(table["consumption"].to_numpy(), pd.PeriodIndex(table["period"], freq="Q"))


@pytest.fixture
def peru(peru_in_full):
    return peru_in_full[:"1999Q1"].copy()


@pytest.fixture
def thesis():
    return DynamicModel(
        trend=Trend(order=2, discount=0.9),
        seasonal=Seasonal(period=4, discount=0.95),
        variance_discount=0.99,
    )
