import random

import pytest

from labcal.presentation.plot import Plot
from labcal.presentation.scale import Scale


def test_ticks_fall_on_round_numbers():
    assert [tick.text for tick in Scale([0, 93]).ticks(6)] == ["0", "20", "40", "60", "80"]
    assert [tick.text for tick in Scale([0, 2e6]).ticks(5)] == ["0", "500k", "1M", "1.5M", "2M"]
    assert [tick.text for tick in Scale([-0.3, 0.3]).ticks(7)] == ["-0.3", "-0.2", "-0.1", "0", "0.1", "0.2", "0.3"]


def test_a_log_axis_spaces_decades_evenly():
    scale = Scale([0.1, 1000], log=True)
    assert [tick.text for tick in scale.ticks()] == ["0.1", "1", "10", "100", "1000"]
    assert scale.at(10) == pytest.approx(0.5)


def test_a_log_plot_says_that_it_left_out_a_point_at_zero():
    plot = Plot("", "", "", log_x=True, log_y=True)
    for x in (0, 1, 10):
        plot.dot(x, 5)
    figure = plot.figure()
    assert len(figure.dots) == 2
    assert "(1 here)" in figure.note


@pytest.mark.parametrize("log", [False, True])
def test_dots_and_ticks_stay_inside_the_plot_at_any_scale(log):
    chance = random.Random(1)
    for _ in range(300):
        plot, size = Plot("", "", "", log_x=log, log_y=log), 10 ** chance.uniform(-20, 20)
        width = chance.choice([0, 1e-12, 1e-3, 1, 1e4])
        for _ in range(chance.randrange(4)):
            plot.dot(size * (1 + width * chance.uniform(-1, 1)), size * (1 + width * chance.random()))
        figure = plot.figure()
        places = [at for dot in figure.dots for at in (dot.x, dot.y)] + [t.at for t in figure.x.ticks + figure.y.ticks]
        assert figure.x.ticks
        assert all(-1e-6 <= at <= 1 + 1e-6 for at in places)
