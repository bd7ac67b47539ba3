"""How closely fits with paces reprice real chains.

python -m benchmarks.market_fits fits|holdout|seeds|speed FILE...

A file that needs a date is named as FILE@2026-01-30.
"""

import argparse
from functools import partial
from time import process_time

import smilefit
from benchmarks.quantlib_peer import Peer
from benchmarks.speed import HESTON_START

RICHEST = "double_svjj_de"
with_paces = partial(smilefit.calibrate, term_structure="by_part")


def held_out_ratio(model, chain):
    """The error on every third expiry when those are held out: with paces, over without."""
    held = sorted({quote.maturity for quote in chain.quotes})[1:-1:3]
    paced, plain = (
        fit(model, chain, holdout_maturities=held).out_of_sample.iv_rmse
        for fit in (with_paces, smilefit.calibrate)
    )
    return paced / plain


def fits(chain):
    plain, bates, richest = (
        smilefit.calibrate("bates", chain).fit,
        with_paces("bates", chain).fit,
        with_paces(RICHEST, chain).fit,
    )
    marked = with_paces(RICHEST, chain, objective="bid_ask").fit
    return (
        f"{100 * plain.iv_rmse:.3f}, {plain.inside_spread:.0%} | {100 * bates.iv_rmse:.3f} | "
        f"{100 * richest.iv_rmse:.3f}, {marked.inside_spread:.1%}"
    )


def holdout(chain):
    return " | ".join(f"{model} {held_out_ratio(model, chain):.2f}" for model in ("bates", RICHEST))


def seeds(chain):
    errors = [with_paces(RICHEST, chain, seed=seed).fit.iv_rmse for seed in range(5)]
    return f"the worst of five seeds is {max(errors) / min(errors) - 1:.1%} above the best"


def speed(chain):
    """Beside QuantLib's one local Heston fit, in CPU seconds."""
    started = process_time()
    result = with_paces(RICHEST, chain)
    ours = process_time() - started
    quotes = [
        {
            "strike": quote["strike"],
            "maturity": quote["maturity"],
            "implied_vol": quote["market_iv"],
        }
        for quote in result.quotes
    ]
    peer = Peer({"market": dict(chain.market), "quotes": quotes})
    started = process_time()
    peer.fit(HESTON_START)
    theirs = process_time() - started
    return f"{ours:.2f} s against {theirs:.2f} s: {ours / theirs:.2f} of its time"


def main():
    measures = {each.__name__: each for each in (fits, holdout, seeds, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=measures)
    parser.add_argument("files", nargs="+")
    arguments = parser.parse_args()
    for name in arguments.files:
        path, _, day = name.partition("@")
        chain = smilefit.read_quotes(path, valuation_date=day or None)
        print(f"{path.rpartition('/')[2]} | {measures[arguments.measure](chain)}", flush=True)


if __name__ == "__main__":
    main()
