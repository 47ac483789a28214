"""What runs on which instance, in each part of the benchmark."""

from verification.benchmark import methods as m

Plan = dict[str, dict[str, list[str]]]

KINDS = ("block", "band", "genes")
ALL_SOLVERS = [m.AUTO, m.TIGHT, m.SCS, m.RULE, m.ADMM, m.CVXPY]
PROOFS = [m.AUTO, m.STRUCTURE, m.STRICT, m.VERIFY, m.DIAGNOSE, m.DIAGNOSE_SLIP]
TIGHTER = [m.AUTO, "auto, 1e-4", "auto, 1e-5"]
LARGE = ("block-2000", "split-2000", "band-1000", "split-10000", "block-4500", "genes-2308", "block-6000")

FULL: Plan = {
    "rivals": {f"{kind}-100": ALL_SOLVERS for kind in KINDS}
    | {f"{kind}-200": [m.AUTO, m.TIGHT, m.SCS, m.RULE] for kind in KINDS}
    | {f"{kind}-500": [m.AUTO, m.RULE] for kind in KINDS}
    | {name: [m.AUTO, m.RULE] for name in ("block-1000", "block-1000-1")},
    "proofs": dict.fromkeys(("block-200", "block-1000", "band-200", "genes-200", "genes-500"), PROOFS)
    | {"genes-300": [m.AUTO, m.VERIFY, m.DIAGNOSE]},
    "tight": dict.fromkeys(("block-1000", "band-500", "genes-500"), TIGHTER),
    "rothman": {
        "genes-100": [m.AUTO, m.ROTHMAN, m.ROTHMAN_SCS],
        "genes-500": [m.AUTO, m.ROTHMAN],
        "band-200": [m.AUTO, m.ROTHMAN],
        "genes-2000": [m.ROTHMAN],
    },
    "large": {name: [m.AUTO] for name in LARGE},
}
SMALL: Plan = {
    "rivals": {"block-20": ALL_SOLVERS, "band-20": ALL_SOLVERS},
    "proofs": {"band-20": PROOFS},
    "tight": {"band-20": TIGHTER},
    "rothman": {"band-10": [m.AUTO, m.ROTHMAN, m.ROTHMAN_SCS], "genes-20": [m.ROTHMAN]},
    "large": {"split-250": [m.AUTO]},
}
PLOTTED = ("block-20", "band-20", "block-200", "band-200", "genes-200")
