"""The notices of one reading."""

from smilefit.quotes.messages import AuditTrail


def test_notices_of_one_code_and_field_become_one():
    trail = AuditTrail()
    trail.notice("stray_rows_dropped", "Strays", field="underlying")
    for message, field in (("One", "rate"), ("One", "rate"), ("Two", "rate"), ("Q", "dividends")):
        trail.notice("rate_unit_in_doubt", message, field=field, value=message)
    found = trail.told()
    assert found["warnings"] == ["One. Two", "Q", "Strays"]
    assert [each.values for each in found["notices"]] == [{"value": "One"}, {"value": "Q"}, {}]
