"""The figures printed in Tables 2 to 5 of Zhou, Xiu, Luo and Kong, without their timings."""

from typing import NamedTuple


class Design(NamedTuple):
    """One simulated setting, with n = 50; ``blocks`` is 0 for the banded model."""

    blocks: int
    p: int
    lam: float
    tau: float


class Row(NamedTuple):
    """One printed row, or one of its two starts. Values are text, which keeps their printed digits."""

    table: int
    design: Design
    start: str
    values: dict[str, str]


# K, p, ar, sp(Sigma_0), sp, FPR, TPR
_TABLE_2 = """
 5  100   5.0 0.2356 0.1148 0.1392 0.9863
 5  200   5.0 0.2362 0.1121 0.1414 0.9911
 5  500   5.4 0.2225 0.0990 0.1399 0.9748
10  200  9.90 0.1228 0.0565 0.0716 0.9766
10  500  10.8 0.1163 0.0598 0.0649 0.9371
10 1000  12.0 0.1199 0.0604 0.0692 0.9092
20  200  19.3 0.0601 0.0339 0.0324 0.8571
20  500  20.5 0.0569 0.0268 0.0328 0.9368
20 1000  23.5 0.0564 0.0291 0.0316 0.8821
50  200 181.0 0.0364 0.0189 0.0201 0.8850
50  500  47.0 0.0223 0.0122 0.0127 0.8006
50 1000  54.2 0.0221 0.0134 0.0123 0.7447
"""
# lam, tau, then ar, FPR and TPR, each from the zero start and from the soft-thresholded one
_TABLE_3 = """
0.05 0.05 5.0 12.0 0.1365 0.0565 1.0000 0.5666
0.05 0.25 5.5  8.5 0.1313 0.0507 0.8813 0.4783
0.05 0.50 5.0  7.5 0.1303 0.0615 0.9967 0.4273
0.25 0.05 5.0  5.0 0.1371 0.1362 0.9980 0.9843
0.25 0.25 5.0  5.0 0.1367 0.1365 0.9972 0.9972
0.25 0.50 5.2  5.2 0.1318 0.1317 0.9653 0.9661
0.50 0.05 5.0  5.0 0.1375 0.2008 1.0000 1.0000
0.50 0.25 5.4  5.8 0.1575 0.2169 0.9432 1.0000
0.50 0.50 5.0  6.0 0.1451 0.2035 0.9881 1.0000
"""
# p, ar(Sigma_0), ar, sp(Sigma_0), sp, FPR, TPR; the paper prints the same values for both starts
_TABLE_4 = """
 100  90  33.3 0.1810 0.1209 0.0718 0.9750
 200 176  66.6 0.0927 0.0606 0.0351 0.9851
 500 487 327.0 0.0376 0.0211 0.0174 0.9791
1000 847 334.2 0.0189 0.0133 0.0067 0.9233
"""
# As Table 3
_TABLE_5 = """
0.25 0.25 64.2 126.2 0.0356 0.0168 0.9835 0.4383
0.25 0.50 66.0  95.2 0.0345 0.0126 0.9888 0.3877
0.25 0.75 62.6  78.0 0.0381 0.0102 0.9780 0.3986
0.50 0.25 67.4 103.0 0.0323 0.0377 0.9528 0.9580
0.50 0.50 65.8  80.0 0.0370 0.0385 0.9834 0.9845
0.50 0.75 67.8  67.8 0.0353 0.0353 0.9783 0.9783
0.75 0.25 67.8 167.0 0.0336 0.0726 0.9792 1.0000
0.75 0.50 64.0 157.8 0.0351 0.0750 0.9807 1.0000
0.75 0.75 68.0 166.4 0.0322 0.0731 0.9696 1.0000
"""
STARTS = ("zero", "soft")
PENALTIES = {5: (0.25, 0.5), 0: (0.5, 0.75)}  # Blocks to (lam, tau), in Tables 2 and 4.


def _cells(text: str) -> list[list[str]]:
    return [line.split() for line in text.strip().splitlines()]


def _penalty_rows(table: int, blocks: int, text: str) -> list[Row]:
    return [
        Row(table, Design(blocks, 200, float(lam), float(tau)), start, dict(zip(("ar", "FPR", "TPR"), values[k::2])))
        for lam, tau, *values in _cells(text)
        for k, start in enumerate(STARTS)
    ]


ROWS = [
    *(
        Row(2, Design(int(blocks), int(p), 0.25, 0.5), "zero", dict(zip(("ar", "sp0", "sp", "FPR", "TPR"), values)))
        for blocks, p, *values in _cells(_TABLE_2)
    ),
    *_penalty_rows(3, 5, _TABLE_3),
    *(
        Row(4, Design(0, int(p), 0.5, 0.75), start, dict(zip(("ar0", "ar", "sp0", "sp", "FPR", "TPR"), values)))
        for p, *values in _cells(_TABLE_4)
        for start in STARTS
    ),
    *_penalty_rows(5, 0, _TABLE_5),
]
