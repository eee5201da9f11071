"""No data end in an internal error."""

import pytest

from tests.extraction.odd_tables import outcome

# Beside the first thirty, these once gave a card beyond its own limits, a division by zero, or an overflow.
SEEDS = [*range(30), 55, 95, 130, 183, 235, 403, 978, 5064]


@pytest.mark.parametrize("seed", SEEDS)
def test_an_odd_table_gets_a_card_a_rejection_or_a_clear_refusal(seed):
    assert outcome(seed) in ("good", "fair", "poor", "rejected", "refused")
