"""Computes reference values for `breakwatch test` from the textbook formulas, sharing no code.

Needs numpy, scipy, pandas, statsmodels, and Rscript with urca and strucchange. Run it as

    python3 tests/reference/make_independent.py > tests/reference/independent.json

The format is that of cases.json, and a key of `expect` may be a dotted path into the result.
A break's position `b` counts from 0 and is the first observation of the new regime.
"""

import itertools
import json
import pathlib
import subprocess

import numpy as np
import pandas as pd
from scipy import optimize, special, stats
from statsmodels.api import OLS, WLS, tsa
from statsmodels.stats.stattools import durbin_watson
from statsmodels.tsa.vector_ar.vecm import coint_johansen

DATA = pathlib.Path(__file__).resolve().parents[2] / "examples/data"


def load(file, column=None, log=False):
    table = pd.read_csv(DATA / file, dtype={"time": str}).set_index("time")
    data = table[column].dropna() if column else table
    flags = (f"--column {column}" if column else "") + (" --log" if log else "")
    return file, flags, (np.log(data) if log else data).to_numpy(float), list(data.index)


def ols(y, *x):
    return OLS(y, np.column_stack(x), missing="drop").fit()


def lag(y, k=1):
    return np.r_[np.full(k, np.nan), y[:-k]]


def diff(y):
    return y - lag(y)


def lags(y, k):
    return [lag(diff(y), j) for j in range(1, k + 1)]


def terms(y, count):
    return [np.arange(1.0, len(y) + 1) ** power for power in range(count)]


def dummies(y, b):
    """The step, the ramp and the pulse."""
    t = np.arange(len(y))
    return 1.0 * (t >= b), np.maximum(t - b + 1.0, 0), 1.0 * (t == b)


def waves(y, frequencies):
    angle = 2 * np.pi * terms(y, 2)[1] / len(y)
    return [wave(f * angle) for f in frequencies for wave in (np.sin, np.cos)]


def df(y, k, *x):
    return ols(diff(y), lag(y), *x, *lags(y, k))


def f_test(fit, *columns):
    return float(fit.f_test(np.eye(len(fit.params))[list(columns)]).fvalue)


def long_run(e, length):
    width = int(4 * (length / 100) ** 0.25)
    return (e @ e + 2 * sum((1 - j / (width + 1)) * e[j:] @ e[:-j]
                            for j in range(1, width + 1))) / len(e)


def gls(y, count, c):
    def quasi(v):
        return np.r_[v[0], v[1:] - (1 + c / len(y)) * v[:-1]]
    return y - ols(quasi(y), *map(quasi, terms(y, count))).params @ terms(y, count)


def r(file, code):
    script = f'd <- read.csv("{DATA / file}"); cat(format({{{code}}}, digits=12))'
    return [float(word) for word in subprocess.check_output(["Rscript", "-e", script]).split()]


def result(statistic, **details):
    return {"statistic": statistic, **{f"details.{name}": v for name, v in details.items()}}


def adf(y, _, count):
    fit = df(y, 1, *terms(y, count))
    if count == 1:
        return result(fit.tvalues[0], phi1=f_test(fit, 0, 1))
    return result(fit.tvalues[0], phi2=f_test(fit, 0, 1, 2), phi3=f_test(fit, 0, 2))


def multiple_roots(y, _):
    d, one = diff(y), terms(y, 1)[0]
    second = ols(diff(d), lag(y), lag(d), one, *lags(d, 1))
    return {**result(df(d, 1, one).tvalues[0]), "parts.1.statistic": second.tvalues[0]}


def schmidt_phillips(y, _, k):
    s = y - y[0] - np.diff(y).mean() * np.arange(len(y))
    return result(ols(diff(y), lag(s), *terms(y, 1), *lags(s, k)).tvalues[0])


def dfgls(y, _, count, c):
    return result(df(gls(y, count, c), 2).tvalues[0])


def ips(y, _, regression, time_effects):
    y = y - time_effects * y.mean(axis=1, keepdims=True)
    return result(np.mean([tsa.adfuller(v, 1, regression, autolag=None)[0] for v in y.T]))


def perron(y, times, model):
    step, ramp, pulse = dummies(y, times.index("1930"))
    if model == "both":
        fit = df(y, 2, step, ramp, pulse, *terms(y, 2))
        return result(fit.tvalues[0], root=1 + fit.params[0], slope_shift=fit.params[2])
    if model == "slope":
        return result(df(ols(y, *terms(y, 2), ramp).resid, 2).tvalues[0])
    pulses = [np.roll(pulse, j) for j in range(3)]
    return result(df(ols(y, *terms(y, 2), step).resid, 2, *pulses).tvalues[0])


def zivot_andrews(y, times, count):
    fits = {b: df(y, 1, *dummies(y, b)[:count], *terms(y, 2)) for b in range(4, len(y) - 1)}
    b = max(fits, key=lambda b: abs(fits[b].tvalues[count]))
    return {**result(fits[b].tvalues[0]), "break_times": [times[b]]}


def segments(x, y, count, shortest):
    """The best partition, by trying them all."""
    n = len(y)
    cost = {(a, b): ols(y[a:b], x[a:b]).ssr for a in range(n) for b in range(a + shortest, n + 1)
            if (a == 0 or a >= shortest) and (b == n or b <= n - shortest)}
    return min(itertools.combinations(range(n), count),
               key=lambda c: sum(cost.get(span, np.inf) for span in zip((0, *c), (*c, n))))


def segmented_trend(y, times):
    breaks = segments(np.column_stack(terms(y, 2)), y, 2, len(y) // 10)
    fit = df(y, 1, *terms(y, 2), *[v for b in breaks for v in dummies(y, b)[:2]])
    return {**result(fit.tvalues[0]), "break_times": [times[b] for b in breaks]}


def cavaliere_georgiev(y, times, count, c):
    fit = df(gls(y, count, c), 1)
    e, n, outliers = fit.resid, fit.nobs, 1
    v0 = (1.4826 * np.median(abs(e))) ** 2
    v1 = max(9 * v0, max(e ** 2))
    for _ in range(500):
        d = 1 / (1 + (n / outliers - 1) * np.sqrt(v1 / v0) * np.exp(e ** 2 * (1 / v1 - 1 / v0) / 2))
        fit = WLS(fit.model.endog, fit.model.exog, d / v1 + (1 - d) / v0).fit()
        e = fit.resid
        v0, outliers = np.average(e ** 2, weights=1 - d), min(d.sum(), n / 2)
        v1 = max(v0, np.average(e ** 2, weights=d))
    return {**result(fit.params[0] / np.sqrt(fit.normalized_cov_params[0, 0])),
            "outlier_times": [times[2 + i] for i in np.flatnonzero(d > 0.5)]}


def lima_xiao(y, _):
    def ratio(nu):
        return np.pi * special.poch((nu - 1) / 2, 0.5) ** 2
    fit = df(y, 1, *terms(y, 2))
    e = fit.resid
    s1, s2 = np.mean(abs(e)), np.mean(e ** 2)
    nu = optimize.brentq(lambda nu: ratio(nu) / (nu - 2) - s2 / s1 ** 2, 2.05, 100)
    theta = 1 / (s1 ** 2 * ratio(nu))
    for _ in range(200):
        robust = WLS(fit.model.endog, fit.model.exog, 1 / (1 + theta * e ** 2)).fit()
        e = robust.resid
    psi, slope = e / (1 + theta * e ** 2), np.mean((1 - theta * e ** 2) / (1 + theta * e ** 2) ** 2)
    error = np.sqrt(psi @ psi / fit.df_resid * fit.normalized_cov_params[0, 0]) / slope
    return result(robust.params[0] / error, degrees_of_freedom=nu,
                  lambda_squared=np.corrcoef(e, psi)[0, 1] ** 2)


def enders_granger(y, _, count, momentum):
    x = ols(y, *terms(y, count)).resid
    above = lag(diff(x) if momentum else x) >= 0
    fit = ols(diff(x), above * lag(x), ~above * lag(x), *lags(x, 1))
    return result(f_test(fit, 0, 1), adjustment_above=fit.params[0], adjustment_below=fit.params[1],
                  symmetry_p_value=float(fit.f_test([1, -1, 0]).pvalue))


def kss(y, _, count):
    x = ols(y, *terms(y, count)).resid
    return result(ols(diff(x), lag(x) ** 3, *lags(x, 1)).tvalues[0])


def smooth_transition(y, _, logistic, both):
    def fit(p):
        gap, speed = t - p[0] * len(y), np.exp(p[1])
        s = special.expit(speed * gap) if logistic else -np.expm1(-speed * gap ** 2)
        return ols(y, one, t, *[s, s * t][:1 + both])
    one, t = terms(y, 2)
    grid = itertools.product(np.linspace(0.05, 0.95, 31), np.linspace(-8, 1, 10))
    best = min((optimize.minimize(lambda p: np.log(fit(p).ssr), p, method="Nelder-Mead")
                for p in sorted(grid, key=lambda p: fit(p).ssr)[:4]), key=lambda found: found.fun)
    return result(df(fit(best.x).resid, 1).tvalues[0])


def fourier_df(y, _, count):
    fits = {k: df(y, 1, *waves(y, [k]), *terms(y, count)) for k in range(1, 6)}
    k = min(fits, key=lambda k: fits[k].ssr)
    return result(fits[k].tvalues[0], frequency=k, wave_f=f_test(fits[k], 1, 2))


def harvey_leybourne_taylor(y, _, both):
    def judge(fit):
        e, variance = fit.resid, long_run(fit.resid, len(y))
        return (abs(fit.params[0]) / np.sqrt(variance * fit.normalized_cov_params[0, 0]),
                np.sum(e.cumsum() ** 2) / (len(e) ** 2 * variance))
    dates = [dummies(y, b) for b in range(len(y) // 10, 9 * len(y) // 10 + 1)]
    t0, k0 = max(judge(ols(y, ramp, *terms(y, 2), *[step] * both)) for step, ramp, _ in dates)
    t1, k1 = max(judge(ols(diff(y), step, *terms(y, 1), *[d] * both)) for step, _, d in dates)
    weight = np.exp(-(500 * k0 * k1) ** 2)
    return result(weight * t0 + (1.052 if both else 0.853) * (1 - weight) * t1,
                  levels_t=t0, differences_t=t1, **{"lambda": weight})


def harvey_leybourne_xiao(y, _, count):
    def maic(k):
        fit = ols(diff(e)[most + 1:], *[v[most + 1:] for v in (lag(e), *lags(e, k))])
        tau = fit.params[0] ** 2 * np.sum(e[most:-1] ** 2) / (fit.ssr / fit.nobs)
        return np.log(fit.ssr) + 2 * (tau + k) / fit.nobs
    e, most = ols(y, *terms(y, count), *waves(y, [1, 2])).resid, int(12 * (len(y) / 100) ** 0.25)
    k = min(range(most + 1), key=maic)
    return {"lags": k, "details.dickey_fuller": df(e, k).tvalues[0]}


def perron_zhu(y, times, unit_root):
    n = len(y)
    fits = {b: ols(y, dummies(y, b)[1], *terms(y, 2)) for b in range(2, n - 1)}
    b = min(fits, key=lambda b: fits[b].ssr)
    slope, e = fits[b].params[0], fits[b].resid
    errors = np.sqrt([4 * long_run(e, n) / (b * (1 - b / n)),
                      2 * long_run(np.diff(e), n) * n / 15]) / abs(slope)
    half = int(np.ceil(stats.norm.ppf(0.975) * errors[unit_root]))
    return {**result(slope, date_error_if_stationary=errors[0], date_error_if_unit_root=errors[1]),
            "break_times": [times[b]], "intervals.0.from_time": times[max(b - half, 0)],
            "intervals.0.to_time": times[min(b + half, n - 1)]}


def bai_perron(_, times, file, formula):
    # R counts from 1 and names the old regime's last row, which is our position of the next one.
    *rows, sup_f = r(file, f"suppressMessages(library(strucchange)); f <- {formula}; c(t(confint("
                     "breakpoints(f, data=d))$confint), max(Fstats(f, data=d)$Fstats))")
    dates = [times[int(row)] for row in rows]
    return {**result(sup_f), "break_times": dates[1::3],
            **{f"intervals.{i}.from_time": date for i, date in enumerate(dates[::3])},
            **{f"intervals.{i}.to_time": date for i, date in enumerate(dates[2::3])}}


def chow(data, times):
    x = [*terms(data, 1), data[:, 1], data[:, 2]]
    step = dummies(data, times.index("1983-Q1"))[0]
    f, p, _ = ols(data[:, 0], *x, *[step * v for v in x]).compare_f_test(ols(data[:, 0], *x))
    return {**result(f), "p_value": p}


def inclan_tiao(y, times):
    squares = np.cumsum((y - y.mean()) ** 2)
    gap = abs(squares / squares[-1] - terms(y, 2)[1] / len(y))
    return {**result(np.sqrt(len(y) / 2) * gap.max()), "break_times": [times[gap.argmax() + 1]]}


def kolmogorov_smirnov(y, times, known):
    old, new = np.split(y, [times.index("1899")])
    if known:
        return result(np.sqrt(len(new)) * stats.kstest(new, "norm", known).statistic)
    return result(np.sqrt(len(old) * len(new) / len(y)) * stats.ks_2samp(old, new).statistic)


def chi_square(y, times, known):
    old, new = np.split(y, [times.index("1973-Q1")])
    if known:
        edges = stats.norm.ppf(np.linspace(0, 1, 11), *known)
        test = stats.chisquare(np.histogram(new, edges)[0])
    else:
        bins = pd.qcut(y, min(len(old), len(new)) // 5)
        test = stats.chi2_contingency(pd.crosstab(bins, np.arange(len(y)) < len(old)))
    return {**result(test[0]), "p_value": test[1]}


def wald_sequential(y, times, date, shift):
    old, new = np.split(y, [times.index(date)])
    ratio = np.cumsum(shift * (new - old.mean()) / old.std(ddof=1) - shift ** 2 / 2)
    stop = np.argmax(np.r_[ratio, -np.inf] <= -np.log(19))
    return result(ratio[:stop + 1].max(), decided_after=1 + np.argmax(abs(ratio) >= np.log(19)))


def engle_granger(data, _):
    fit = ols(data[:, 0], *terms(data, 1), data[:, 1:])
    short_run = [lag(fit.resid), *terms(data, 1), *[lag(diff(v)) for v in data.T]]
    own, other = (ols(diff(v), *short_run) for v in data.T[:2])
    names = "intercept", "coefficient_LRY", "coefficient_IBO", "coefficient_IDE"
    return result(df(fit.resid, 1).tvalues[0], **dict(zip(names, fit.params)),
                  adjustment=own.params[0], adjustment_t=own.tvalues[0],
                  adjustment_LRY=other.params[0])


def gregory_hansen(data, times, both):
    def statistics(b):
        step = dummies(data, b)[0]
        e = ols(data[:, 0], *x, *[step * v for v in x[:3 if both else 1]]).resid
        fit, squares = df(e, 0), e[:-1] @ e[:-1]
        bias = (fit.nobs * long_run(fit.resid, len(e)) - fit.ssr) / 2
        return df(e, 1).tvalues[0], fit.nobs * (fit.params[0] - bias / squares)
    x, dates = [*terms(data, 1), *data.T[1:3]], range(int(0.15 * len(data)), int(0.85 * len(data)))
    t, z_alpha = np.array([statistics(b) for b in dates]).T
    return {**result(t.min(), z_alpha=z_alpha.min()), "break_times": [times[dates[t.argmin()]]]}


def spurious_regression(data, _):
    fit = ols(data[:, 0], *terms(data, 1), data[:, 1:])
    return result(durbin_watson(fit.resid), r_squared=fit.rsquared)


def var_order(data, _, most, trend):
    criteria = tsa.VAR(data).select_order(most, trend).ics
    aic, bic, hq = (1 + np.argmin(criteria[name][-most:]) for name in ("aic", "bic", "hqic"))
    return result(bic, aic=aic, bic=bic, hannan_quinn=hq)


def johansen(data, _, trend):
    if trend == "trend":
        *trace, v0, v1, v2, v3 = r("denmark.csv", 'j <- urca::ca.jo(d[-1], "trace", "trend", K=2, '
                                   'spec="transitory"); c(rev(j@teststat), j@V[1:4, 1])')
    else:
        fit = coint_johansen(data, 0 if trend == "const" else -1, 1)
        trace, (v0, v1, v2, v3) = fit.lr1, fit.evec[:, 0]
    return {**result(trace[0], vector_LRY=v1 / v0, vector_IBO=v2 / v0, vector_IDE=v3 / v0),
            **{f"parts.{rank}.statistic": trace[rank] for rank in (1, 2, 3)}}


def cycle_result(y, cycle):
    return {"trend.10": y[10] - cycle[10], **{f"cycle.{i}": cycle[i] for i in (10, len(y) - 1)}}


def hodrick_prescott(y, _, smoothing):
    cycle = tsa.filters.hpfilter(y, smoothing)[0]
    return {**result(cycle.std()), **cycle_result(y, cycle)}


def beveridge_nelson(y, _):
    constant, *phi = ols(diff(y), *terms(y, 1), *lags(y, 2)).params
    drift, companion = constant / (1 - sum(phi)), np.array([phi, [1, 0]])
    weights = (companion @ np.linalg.inv(np.eye(2) - companion))[0]
    cycle = -weights @ [diff(y) - drift, lag(diff(y)) - drift]
    return {"details.drift": drift, "details.persistence": 1 / (1 - sum(phi)),
            **cycle_result(y, cycle)}


def case(command, data, method, *arguments, source="direct formulas", tolerance=1e-6):
    (test, *flags), (file, selection, y, times) = command.split(), data
    expect = {key: v if isinstance(v, (str, list)) else float(f"{v:.10g}")
              for key, v in method(y, times, *arguments).items()}
    return {"test": test, "file": file, "flags": " ".join(selection.split() + flags),
            "source": source, "tolerance": tolerance, "expect": expect}


def cases():
    gnp, cpi, stocks = (load("nelson_plosser.csv", column, log=True)
                        for column in ("real_gnp", "cpi", "stock_prices"))
    nile, rate = load("nile.csv", "flow"), load("real_interest.csv", "rate")
    denmark, relation = load("denmark.csv"), "--column LRM --x LRY,IBO"
    for count, trend, data in (1, "const", rate), (2, "trend", gnp):
        flags = f"--lags 1 --trend {trend}"
        yield case(f"adf {flags}", data, adf, count)
        yield case(f"tar {flags}", data, enders_granger, count, False)
        yield case(f"m-tar {flags}", data, enders_granger, count, True)
        yield case(f"kss {flags}", data, kss, count)
        yield case(f"fourier-df {flags}", data, fourier_df, count)
        yield case(f"harvey-leybourne-xiao --trend {trend}", data, harvey_leybourne_xiao, count)
        yield case(f"ips {flags}" + " --time-effects" * (count - 1), denmark, ips, "ct"[:count],
                   count - 1, source="statsmodels adfuller")
        yield case(f"var-order --max-lags 4 --trend {trend}", denmark, var_order, 4, "ct"[:count],
                   source="statsmodels VAR")
    for both, model in enumerate(("level", "both")):
        flags = f"--lags 1 --model {model}"
        yield case(f"zivot-andrews {flags} --select break", stocks, zivot_andrews, 1 + both)
        yield case(f"gregory-hansen {relation} {flags}", denmark, gregory_hansen, both)
        for test in "lstr", "estr":
            yield case(f"{test} {flags}", gnp, smooth_transition, test == "lstr", both,
                       source="nonlinear least squares by scipy", tolerance=0.01)
    yield case("multiple-roots --lags 1", cpi, multiple_roots)
    yield case("schmidt-phillips --lags 2", gnp, schmidt_phillips, 2)
    yield case("dfgls --lags 2 --trend const", rate, dfgls, 1, -7)
    yield case("dfgls --lags 2 --trend trend --c -10", gnp, dfgls, 2, -10)
    for model in "both", "slope", "level --outlier additive":
        yield case(f"perron --lags 2 --break 1930 --model {model}", gnp, perron, model)
    for data in gnp, stocks:
        yield case("segmented-trend --lags 1 --count 2", data, segmented_trend)
    for data in cpi, stocks:  # The program ends both iterations at changes of 1e-4.
        yield case("cavaliere-georgiev --lags 1 --c -12", data, cavaliere_georgiev, 2, -12,
                   tolerance=1e-3)
        yield case("lima-xiao --lags 1", data, lima_xiao, tolerance=1e-3)
    yield case("harvey-leybourne-taylor --model slope", gnp, harvey_leybourne_taylor, 0)
    yield case("harvey-leybourne-taylor --model both", nile, harvey_leybourne_taylor, 1)
    yield case("perron-zhu --errors stationary", gnp, perron_zhu, 0)
    yield case("perron-zhu --errors unit-root", stocks, perron_zhu, 1)
    for flags, data, formula in (("", nile, "flow ~ 1"), ("", rate, "rate ~ 1"),
                                 (relation, denmark, "LRM ~ LRY + IBO")):
        yield case(f"bai-perron {flags}", data, bai_perron, data[0], formula,
                   source="strucchange confint and Fstats")
    yield case(f"chow {relation} --break 1983-Q1", denmark, chow)
    yield case("inclan-tiao", nile, inclan_tiao)
    yield case("kolmogorov-smirnov --break 1899", nile, kolmogorov_smirnov, None, source="scipy")
    yield case("kolmogorov-smirnov --break 1899 --mean 900 --sd 150", nile, kolmogorov_smirnov,
               (900, 150), source="scipy")
    yield case("chi-square --break 1973-Q1", rate, chi_square, None, source="scipy")
    yield case("chi-square --break 1973-Q1 --mean 1 --sd 4", rate, chi_square, (1, 4),
               source="scipy")
    yield case("wald-sequential --break 1890 --shift 0.5", nile, wald_sequential, "1890", 0.5)
    yield case("engle-granger --lags 1", denmark, engle_granger)
    yield case("spurious-regression --lags 1", denmark, spurious_regression)
    for trend in "none", "const", "trend":
        yield case(f"johansen --lags 1 --trend {trend}", denmark, johansen, trend,
                   source="urca ca.jo" if trend == "trend" else "statsmodels coint_johansen")
    yield case("hodrick-prescott", load("us_macro.csv", "realgdp", log=True), hodrick_prescott,
               1600, source="statsmodels hpfilter")
    yield case("beveridge-nelson --lags 2", gnp, beveridge_nelson)


if __name__ == "__main__":
    print(json.dumps(list(cases()), indent=2))
