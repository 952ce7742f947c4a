"""Holding figures against what they should be."""

failures = []


def check(what, found, low=None, high=None):
    met = (low is None or found >= low) and (high is None or found <= high)
    ends = [f"{word} {end:.4g}" for word, end in (("from", low), ("up to", high)) if end is not None]
    print(f"  {what:78}{found:10.4g}  {' '.join(ends):26}{'' if met else 'FAILED'}", flush=True)
    if not met:
        failures.append(what)


def near(what, found, expected, tolerance):
    check(what, found, expected - tolerance, expected + tolerance)
