import io
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import slcov_ref as sl
from slcov_ref import report
from slcov_ref.report import heatmaps, ordering
from slcov_ref.report.ordering import order_variables

WHITE = [255, 255, 255, 255]


def shown(figure, panel=0):
    return figure.axes[panel].images[0].get_array()


def names(figure):
    return [label.get_text() for label in figure.axes[0].get_yticklabels()]


def shuffled_clusters(sizes, between):
    cluster = np.random.default_rng(0).permutation(np.repeat(np.arange(len(sizes)), sizes))
    return np.where(cluster[:, None] == cluster, 0.8, between) + 0.2 * np.eye(len(cluster)), cluster


def test_groups_come_largest_first_and_lone_variables_last():
    matrix, cluster = shuffled_clusters([1, 3, 5], between=0.0)
    order, sizes = order_variables(matrix, matrix != 0)
    assert (cluster[order].tolist(), sizes) == ([2] * 5 + [1] * 3 + [0], (5, 3))


@pytest.mark.parametrize("sample", [1000, 30])
def test_the_clusters_of_one_group_stand_together(monkeypatch, sample):
    monkeypatch.setattr(ordering, "MAX_CLUSTERED", sample)
    matrix, cluster = shuffled_clusters([20, 30, 40], between=0.1)
    order, _ = order_variables(matrix, matrix != 0)
    assert sorted(order) == list(range(90))
    assert np.count_nonzero(np.diff(cluster[order])) == 2


def test_a_band_keeps_its_order():
    band = sl.banded_model(60, seed=0).population
    assert_array_equal(order_variables(band, band != 0)[0], np.arange(60))


def test_only_an_exact_zero_is_white_and_noise_is_grey():
    image = (
        report.plot_heatmaps({"X": [[1, 0, 1], [1e-300, 1, -1e-300], [0.02, -0.02, 1]]}, reorder=False)
        .axes[0]
        .images[0]
    )
    (_, zero, _), (above, _, below), (positive, negative, _) = image.to_rgba(image.get_array(), bytes=True).tolist()
    assert zero == WHITE
    assert above == below == [224, 224, 224, 255]
    assert positive[0] - positive[2] > 30 < negative[2] - negative[0]


def test_nan_does_not_pass_for_a_zero():
    figure = report.plot_heatmaps({"X": [[1, np.nan], [0, np.inf]]}, reorder=False)
    assert figure.axes[0].images[1].get_array().mask.tolist() == [[True, False], [True, False]]
    assert figure._repr_png_()


def test_labels_follow_their_variables_across_frames():
    first = pd.DataFrame([[1.0, 0, 0.5], [0, 2, 0], [0.5, 0, 3]], index=list("abc"), columns=list("abc"))
    figure = report.plot_heatmaps({"first": first, "turned": first.iloc[::-1, ::-1]})
    assert names(figure) == ["a", "c", "b"]
    assert_array_equal(shown(figure, 0).filled(0), shown(figure, 1).filled(0))


def test_correlations_are_shown_when_units_differ():
    mixed = {"S": [[1e6, 500], [500, 1]]}
    assert_allclose(shown(report.plot_heatmaps(mixed)), [[1, 0.5], [0.5, 1]])
    assert report.plot_heatmaps({"S": [[4, 3], [3, 9]]}).axes[0].images[0].get_clim() == (-3, 3)
    assert report.plot_heatmaps(mixed, correlations=False).axes[0].images[0].get_clim() == (-500, 500)


def test_a_large_map_is_small_and_loses_no_non_zero():
    matrix = np.eye(1501)
    matrix[7, 1500] = -0.5
    figure = report.plot_heatmaps({"X": matrix}, [f"gene {k}" for k in range(1501)], reorder=False)
    cells = shown(figure)
    assert len(cells) <= heatmaps.MAX_PIXELS
    assert (cells[1, -1], cells.count()) == (-0.5, len(cells) + 1)
    assert names(figure) == [f"gene {int(tick)}" for tick in figure.axes[0].get_yticks()]
    assert 20 < len(names(figure)) <= heatmaps.MAX_TICKS
    assert len(figure._repr_png_()) < 100_000


def test_text_stays_text_in_every_plot():
    labels = [r"$\broken{$", "_hidden", "x" * 500 + "end", "βήτα \U0001d49c", "\U00013000 \U00010a60", "two\nlines"]
    solution = sl.solve(sl.Problem(np.eye(2), 0.1, 0.1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Matplotlib warns of a missing glyph, and of a layout with no room left.
        maps = report.plot_heatmaps({labels[0] + labels[4]: np.eye(6)}, labels)
        spectrum = report.plot_spectrum(dict.fromkeys(labels[:2], np.eye(2)))
        for figure in (maps, spectrum, report.plot_convergence({labels[0]: solution})):
            figure.savefig(io.BytesIO())
    assert names(maps)[:4] == [*labels[:2], "x" * 18 + "…xxxxxxend", "βήτα \U0001d49c"]
    assert names(maps)[4] in (labels[4], "#4")
    assert [text.get_text() for text in spectrum.axes[0].get_legend().get_texts()] == labels[:2]


@pytest.mark.parametrize("letter", "iW")
def test_long_labels_push_nothing_out_of_the_figure(letter):
    figure = report.plot_heatmaps({"S": np.eye(3), "X": np.eye(3)}, [letter * 99, "b", "c"])
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all()
    assert (drawn.max <= figure.get_size_inches()).all()
    assert figure.axes[0].get_window_extent().width > heatmaps.MAX_PIXELS  # Every cell gets a pixel.


def test_pages_leave_matplotlib_as_they_found_it(tmp_path):
    def state():
        # As text, since a copy of the marker for an unchosen backend would differ from any other copy.
        return repr(dict(dict.items(matplotlib.rcParams))), list(matplotlib.colormaps)

    problem = sl.Problem([[2, 1], [1, 2]], 0.25, 0.5)
    with matplotlib.rc_context({"image.origin": "lower", "font.size": 12}):
        before = state()
        report.write_html(tmp_path / "page.html", sl.verify(problem, np.eye(2)))
        assert state() == before


@pytest.mark.parametrize(
    ("matrices", "labels", "message"), [({}, None, "no matrix"), ({"X": np.eye(3)}, "ab", "2 labels")]
)
def test_bad_input_is_named(matrices, labels, message):
    with pytest.raises(sl.InputError, match=message):
        report.plot_heatmaps(matrices, labels)


def test_matrices_of_two_sizes_are_each_drawn_whole():
    figure = report.plot_heatmaps({"small": np.eye(2), "large": np.eye(3)})
    assert [len(shown(figure, panel)) for panel in (0, 1)] == [2, 3]
