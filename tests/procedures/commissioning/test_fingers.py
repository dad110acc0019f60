from procedures.commissioning.fingers import FingerWatch

REST = {"a": 295.0, "b": 295.0, "c": 295.0}


def test_one_that_is_cooling_from_the_last_touch_is_not_taken_for_a_reversed_one():
    watch = FingerWatch(REST)
    assert [watch.see(REST | {"a": t}) for t in (295.0, 295.5, 299.0)] == [None, None, ("a", 4.0)]
    watch.expect("b")
    assert [watch.see(REST | {"a": 303.0, "b": t}) for t in (295.0, 297.0)] == [None, ("b", 2.0)]
    watch.expect("c")
    cooling = [REST | {"a": t, "b": 301.0} for t in (302.0, 299.0, 296.0)]
    assert [watch.see(each) for each in cooling] == [None] * 3
    assert watch.see(REST | {"c": 292.0}) == ("c", -3.0)


def test_a_draught_that_moves_them_all_names_none():
    watch = FingerWatch(REST)
    assert [watch.see(dict.fromkeys(REST, 295.0 + rise)) for rise in (0, 2, 5)] == [None] * 3
