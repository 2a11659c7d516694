"""While workers are replaced or stand still, clients only wait. A clean stop shortens a start."""

import pytest
from simulator.machine import Machine
from support.product import shardmarket
from support.served import kinds, new
from support.talk import Talk

from shardmarket import Client
from shardmarket.errors import ShardmarketError, WorkerLost


def stall(machine, seconds):
    """The loop turns, and no worker answers."""
    for _ in range(2 * seconds):
        machine.clock.now += 0.5
        for wire in machine.wires:
            wire.carry(1 << 20)
        machine.server.step()


@pytest.mark.parametrize("cause", ["lost", "frozen", "saving"])
def test_a_session_hears_from_the_server_while_its_answers_are_overdue(cause):
    machine = Machine(snapshot_every=60 if cause == "saving" else 10**6, batch_size=1).start()
    ada = Talk(machine, "@hello 1 my-token cancel_on_disconnect", new(0, "buy", 1, "5"))
    ada.lines()
    if cause == "lost":
        machine.server.replace_workers(WorkerLost("it was killed"))
    elif cause == "saving":
        machine.server.state.unsaved = 60
    orders = b"".join(b'{"op":"cancel","symbol":"X","id":%d}\n' % id for id in range(1, 9))
    ada.wire.line.send_some(orders)
    stall(machine, 2)
    ada.wire.line.receive()
    for _ in range(20):
        stall(machine, 1)
        assert set(ada.wire.line.receive().splitlines()) == {b"@done 1"}
    machine.run(40)
    assert kinds(ada.send({"op": "orders"}).events()) == ["rejected"] * 8 + ["applied", "open"]


@pytest.mark.parametrize("was_saving", [False, True])
def test_a_newcomer_is_welcomed_during_a_recovery_which_the_log_tells_of(was_saving):
    machine = Machine().start()
    Talk(machine, {"op": "orders"})
    machine.server.state.unsaved = 10**9 * was_saving
    machine.server.step()
    machine.server.replace_workers(WorkerLost("it was killed"))
    line = machine.dial().line
    line.send_some(b'@hello 1 my-token\n{"op":"orders"}\n')
    stall(machine, 3)
    assert line.receive().startswith(b"@welcome") and machine.server.health() == "recovering"
    machine.run()
    assert b'"applied"' in line.receive()
    assert len(machine.data_folder().snapshots()) == was_saving
    assert not any("snapshot" in notice for notice in machine.restart().notices)
    assert any("Z recovered: the new workers caught up in 3.00 s" in n for n in machine.notices)


def test_a_snapshot_that_is_overdue_gives_way_to_a_newcomer_and_is_made_later():
    machine = Machine().start()
    Talk(machine, {"op": "orders"})
    machine.server.state.unsaved = 10**9
    machine.server.step()
    line = machine.dial().line
    line.send_some(b"@hello 1 my-token\n")
    stall(machine, 2)
    assert not line.receive()
    stall(machine, 20)
    assert line.receive().startswith(b"@welcome")
    assert sum("have not answered for 10 s" in notice for notice in machine.notices) == 1
    machine.run()
    assert machine.data_folder().snapshots() == [machine.server.state.admitted.entries]


def test_workers_that_never_get_anywhere_stop_the_server():
    machine = Machine().start()
    for _ in range(8):
        machine.server.replace_workers(WorkerLost("it was killed"))
    with pytest.raises(ShardmarketError, match="workers keep failing"):
        machine.server.replace_workers(WorkerLost("it was killed"))


def test_a_market_with_no_entry_stops_while_a_watcher_is_being_answered():
    machine = Machine().start()
    machine.dial().line.send_some(b"@snapshot\n")
    stall(machine, 1)
    server = machine.server
    server.drain()
    stall(machine, 3)
    machine.run()
    assert b"Trades: 0" in server.report


def test_a_clean_stop_leaves_nothing_to_replay(serve):
    server = serve()
    with Client(server.address) as client:
        client.send_all([new(1, "sell", 5, "10"), new(2, "buy", 2)])
    report = server.stop()
    (snapshot,) = server.folder.glob("snapshot-*")
    (server.folder / "journal-000000000000").unlink()
    assert server.start().stop() == report and list(server.folder.glob("snapshot-*")) == [snapshot]


@pytest.mark.parametrize("size", [0, 10, 27])
def test_a_journal_file_that_was_emptied_is_refused(serve, size):
    server = serve()
    with Client(server.address) as client:
        client.request(new(1, "sell", 5, "10"))
    server.kill()
    path = server.folder / "journal-000000000000"
    path.write_bytes(path.read_bytes()[:size])
    result = shardmarket("serve", "--listen", ":0", "--data", server.folder)
    assert (
        result.status == 2 and f"{path}: damaged at byte {size}: it has been emptied" in result.err
    )


@pytest.mark.parametrize("at_the_start", [False, True])
def test_workers_that_are_lost_while_they_launch_are_launched_again(at_the_start):
    machine, losses = Machine(), [WorkerLost("its node was lost")] * 2 * at_the_start
    launch = machine._start_stages

    def launch_or_fail(job, on_answer):
        if losses:
            raise losses.pop()
        return launch(job, on_answer)

    machine._start_stages = launch_or_fail
    ada = Talk(machine.start(), new(1, "sell", 5, "10"))
    losses += [WorkerLost("its node was lost")] * 2
    machine.server.replace_workers(WorkerLost("it was killed"))
    machine.run()
    assert kinds(ada.send(new(2, "buy", 5)).events()) == ["accepted", "accepted", "trade"]
