"""How something that can run out is divided among keys."""

import random

import pytest

from shardmarket.config.settings import checked_settings
from shardmarket.errors import InputError
from shardmarket.gateway.shares import Shares


def shares_of(limit, keys, for_operators=0, **settings):
    shares = Shares("sessions", checked_settings(**settings), limit, for_operators)
    shares.set_keys([key.encode() for key in keys])
    return shares


def take_all(shares, key):
    room = shares.room(key)
    shares.add(key, room)
    return room


def test_with_no_keys_all_may_be_used_and_a_lone_key_leaves_room_for_the_next():
    assert shares_of(100, []).room(b"") == 100
    shares = shares_of(100, ["ada"])
    assert take_all(shares, b"ada") == 95
    shares.set_keys([b"ada", b"bo"])
    assert (shares.room(b"ada"), shares.room(b"bo")) == (0, 5)


def test_a_tenth_is_kept_in_equal_reserves():
    shares = shares_of(1000, ["ada", "bo", "cy", "di"])
    assert [take_all(shares, key) for key in (b"ada", b"bo", b"cy")] == [925, 25, 25]
    assert "the key 'ada' has 925, and the rest are kept" in shares.why_not(b"ada")
    shares.add(b"ada", -10)
    assert (shares.room(b"bo"), shares.room(b"di")) == (10, 35)


@pytest.mark.parametrize("seed", range(20))
def test_whatever_the_others_do_a_key_has_room_and_the_limit_holds(seed):
    rng = random.Random(seed)
    keys = [str(n) for n in range(rng.randint(2, 30))]
    limit = rng.randint(2 * len(keys), 600)
    shares = shares_of(limit, keys)
    for _ in range(200):
        key = rng.choice(keys[1:]).encode()
        shares.add(key, rng.choice([shares.room(key), -rng.randint(0, shares.used.get(key, 0))]))
        assert shares.room(b"0") > 0 and shares.total <= limit


def test_with_more_keys_than_places_one_key_gets_half():
    assert shares_of(10, map(str, range(50))).room(b"7") == 5


def test_caps_hold_all_but_operators_who_may_pass_the_limit():
    caps = {"sessions": 3, "bo": {"sessions": 90}}
    shares = shares_of(20, ["ada", "bo"], 4, caps=caps, operators=["desk"])
    assert [take_all(shares, key) for key in (b"ada", b"bo", b"desk")] == [3, 17, 4]
    assert shares.why_not(b"ada").endswith("the key 'ada' may have 3 (caps.sessions)")
    assert shares.why_not(b"bo") == "too many sessions (max_sessions)"


@pytest.mark.parametrize(
    "caps, cause",
    [
        (5, "must be a table"),
        ({"orders": 5}, "unknown cap 'orders'"),
        ({"ada": {"commands_per_second": 0}}, "caps.ada.commands_per_second"),
    ],
)
def test_wrong_caps_are_refused(caps, cause):
    with pytest.raises(InputError, match=cause):
        checked_settings(caps=caps)
