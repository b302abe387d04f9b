"""Whatever is typed, the notation gives a result or an error that explains itself."""

from hypothesis import given, settings, strategies as st

import bayeslife as bl
from bayeslife.cli import notation
from bayeslife.cli.options import UsageError

WORDS = "Weibull ITL Scaled Mixture Minimum OrderStatistic Normal Truncated between Flat alpha B2.5 n lower"
MARKS = "( ( ) ) [ ] , , = = ~ ; . 0 1 2.5 -1 1e400 nan __import__"
TEXTS = st.lists(st.sampled_from([*WORDS.split(), *MARKS.split(), " ", "\n"]), max_size=12).map("".join)
NUMBERS = st.floats(1e-300, 1e300)
SEEDED = settings(max_examples=200, derandomize=True, deadline=None, database=None)
READERS = {
    notation.family: bl.Family,
    (lambda text: notation.law(text, []).family): bl.Family,
    (lambda text: notation.priors([text])): dict,
    (lambda text: notation.grid([text])): dict,
}


@SEEDED
@given(TEXTS)
def test_any_text_is_read_or_refused(text):
    for reader, kind in READERS.items():
        try:
            assert isinstance(reader(text), kind)
        except (UsageError, ValueError) as error:
            assert str(error).endswith((".", "?"))


@SEEDED
@given(NUMBERS, NUMBERS, st.sampled_from(["", " ", "\t"]))
def test_numbers_arrive_as_they_were_typed(first, second, gap):
    law = notation.law(f"Weibull({gap}beta{gap}={gap}{second!r},{gap}alpha={first!r})", [])
    assert law.params == {"alpha": first, "beta": second}
    prior = notation.priors([f"alpha{gap}={gap}Gamma({first!r},{gap}{second!r})"])[None]["alpha"]
    assert prior.args == {"alpha": first, "beta": second}
