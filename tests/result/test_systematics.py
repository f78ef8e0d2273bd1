"""The rules for systematic uncertainties, on numbers that can be checked by hand."""

import math
from dataclasses import replace

import pytest

import cbwc_hep as cb
from cbwc_hep.result.records import Row
from cbwc_hep.result.systematics import breakdown, with_systematics

DEFAULT = Row("all", "net", "cbwc", "C2", 10.0, 3.0)
# The errors allow a shift of 4, so the shift of 5 passes Barlow's test with an excess of 3², and that of 4 does not.
VARIATIONS = {
    "dca/tight": [replace(DEFAULT, value=15.0, error=5.0)],
    "dca/loose": [replace(DEFAULT, value=6.0, error=5.0)],
    "efficiency/up": [replace(DEFAULT, value=10.5)],
}


@pytest.mark.parametrize(("rule", "of_dca"), [("barlow", 3), ("rms", math.sqrt((25 + 16) / 2)), ("max", 5)])
def test_each_rule(rule, of_dca):
    not_varied = replace(DEFAULT, method="true")
    rows = with_systematics(
        cb.Result(rows=[DEFAULT, not_varied], variations=VARIATIONS, settings={"systematics": rule})
    )
    assert [row.systematic for row in rows] == [pytest.approx(math.hypot(of_dca, 0.5)), None]
    (sources,) = breakdown(cb.Result(rows=rows, variations=VARIATIONS, settings={"systematics": rule})).values()
    assert sources["dca"].uncertainty == pytest.approx(of_dca)
    assert [(each.shift, each.passed) for each in sources["dca"].shifts.values()] == [(5, True), (-4, False)]


@pytest.mark.parametrize("undefined", [[], [replace(DEFAULT, value=None)], [replace(DEFAULT, error=None)]])
def test_an_undefined_variation_leaves_no_total_but_keeps_the_other_shifts(undefined):
    variations = VARIATIONS | {"dca/tight": undefined}
    assert with_systematics(cb.Result(rows=[DEFAULT], variations=variations))[0].systematic is None
    sources = breakdown(cb.Result(rows=[DEFAULT], variations=variations))[DEFAULT.key]
    assert [source.uncertainty for source in sources.values()] == [None, 0.5]
    assert [each.shift for each in sources["dca"].shifts.values()] == [None, -4]
