from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecosim as es
from ecosim.viz.placement import separate


def pyramid(count, producers):
    random = np.random.default_rng(0)
    web = es.FoodWeb("pyramid")
    names = [f"Species number {i}" for i in range(count)]
    web.add(*(es.Species(name, 100, es.Logistic(0.5, 200)) for name in names))
    for i in range(producers, count):
        for prey in random.choice(i, min(i, 4), replace=False):
            web.add_predation(names[i], names[prey], es.HollingI(1e-3 * random.random() ** 3))
    web.add(es.Fleet("boats", effort=1))
    web.add_fishing("boats", names[-1], catchability=0.1)
    return web


def test_species_stand_at_their_trophic_level_under_the_fleets(draw):
    (ax,) = draw(es.catalog.baltic("seal")).axes
    height = {text.get_text(): text.get_position()[1] for text in ax.texts}
    # Seals eat 0.9 of herring for each 0.45 of cod.
    assert (height["herring"], height["cod"], height["seal"]) == pytest.approx((1, 2, 2 + 1 / 3))
    assert height["trawl"] == height["passive"] > height["seal"]


def test_a_larger_flow_has_a_wider_line(draw):
    (ax,) = draw(es.catalog.baltic()).axes
    widths = np.sort([arrow.get_linewidth() for arrow in ax.patches])
    flows = [28_000, 40_000, 60_000, 120_000]  # q E B three times, and demand × cod
    powers = np.diff(np.log(widths)) / np.diff(np.log(flows))
    assert powers.min() > 0.3
    assert powers == pytest.approx(powers[0])


def test_small_flows_can_be_left_out_and_the_legend_says_so(draw, texts):
    figure = draw(es.catalog.baltic(), min_share=0.2)  # cod is 19% of the trawlers' catch
    assert len(figure.axes[0].patches) == 3
    assert "not shown: under 20% of a diet or catch" in texts(figure)


@pytest.mark.parametrize(("count", "producers"), [(12, 3), (50, 4), (50, 35)])
def test_every_name_is_legible(draw, count, producers):
    figure = draw(pyramid(count, producers))
    figure.draw_without_rendering()
    names = figure.axes[0].texts
    boxes = [name.get_bbox_patch().get_window_extent() for name in names]
    assert len(boxes) == count + 1
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert min(name.get_fontsize() for name in names) >= 9
    assert max(figure.get_size_inches()) < 14


def test_a_huge_web_is_drawn_as_dots(draw):
    (ax,) = draw(pyramid(160, 20)).axes
    assert not ax.texts
    assert len(ax.collections[0].get_offsets()) == 161


def test_a_lone_cannibal_is_drawn(draw, texts):
    web = es.FoodWeb()
    web.add(es.Species("pike", 10, es.Logistic(0.5, 20)))
    assert "pike" in texts(draw(web))
    web.add_predation("pike", "pike", es.HollingI(0.01))
    figure = draw(web)
    figure.draw_without_rendering()
    assert "↺" in texts(figure)


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 3), st.floats(0.1, 2)), min_size=1))
def test_separated_boxes_never_overlap(boxes):
    wanted, heights, breadth = (pd.Series(column) for column in zip(*boxes, strict=True))
    across = separate(wanted, heights, breadth, pd.Series(0.5, wanted.index), room=4)
    assert (across >= breadth / 2 - 1e-9).all()
    for i, j in combinations(wanted.index, 2):
        if abs(heights[i] - heights[j]) < 0.5:
            assert abs(across[i] - across[j]) >= (breadth[i] + breadth[j]) / 2 - 1e-9
