"""What FIX keeps across a crash, a stop and a new day."""

import signal

import pytest
from support.fix import FixClient, has
from support.product import output
from support.served import new

BID = "55=X 54=1 40=2 44=10"


def join(client, server, more="108=30"):
    return client.connect(server.said("FIX clients on")).log_on(more)


def sell(server, qty):
    other = server.connect()
    other.send(new(1, "sell", qty, "10", client="bo", tif="ioc"))
    return sum('"trade"' in line for line in other.finish())


def without(message, *tags):
    return {tag: value for tag, value in message.items() if tag not in tags}


@pytest.mark.parametrize("snapshot_every", [1, 1_000_000])
def test_messages_and_orders_survive_a_kill(serve, snapshot_every):
    server = serve("--fix", ":0", "--snapshot-every", snapshot_every)
    ada = join(FixClient("ada"), server)
    ada.send("D", f"11=a {BID} 38=10", header="115=firm")
    ada.send("D", "11=b 55=X 54=2 40=1 38=3")
    ada.send("G", f"11=c 41=a {BID} 38=9")
    ada.send("D", f"11=d {BID} 59=6 38=1 432=20900101")
    ada.send("F", "11=e 41=b 55=X 54=2")
    first = ada.rest()
    assert len(first) == 7 and "--clock gateway" in first[5][58]
    server.kill()
    join(ada, server.start("--shards", 2)).send("2", "7=2 16=8")
    for original, again in zip(first, ada.rest(), strict=True):
        has(again, f"43=Y 122={original[52]}")
        assert without(again, 9, 43, 52, 122) == without(original, 9, 52)
    ada.send("D", "11=b 55=X 54=2 40=1 38=3")
    ada.expect("150=8 103=6")
    ada.send("G", f"11=f 41=c {BID} 38=5")
    assert int(ada.expect("150=5 128=firm 14=3 151=2 6=10")[17]) > int(first[5][17])


def test_fills_wait_for_a_client_even_while_there_is_no_fix_door(serve):
    server = serve("--fix", ":0")
    ada = join(FixClient("ada"), server)
    ada.send("D", f"11=a {BID} 38=10")
    ada.expect("34=2")
    server.stop()
    ada.expect("35=5 34=3 58=the~server~is~stopping")
    server.flags = ()
    assert sell(server.start(), 4) == 1
    server.kill()
    join(ada, server.start("--fix", ":0")).send("2", "7=4 16=0")
    ada.expect("34=4 43=Y 150=F 32=4 151=6")
    ada.expect("34=5 35=4 36=6")


@pytest.mark.parametrize("ending", ["logout", "cut", "kill"])
def test_cancel_on_disconnect(serve, configured, ending):
    server = serve(*configured("cancel_on_disconnect = true"))
    ada = join(FixClient("ada"), server)
    ada.send("D", f"11=a {BID} 38=10")
    ada.expect("150=0")
    if ending == "logout":
        ada.send("5")
        ada.expect("150=4")
        ada.expect("35=5")
    elif ending == "cut":
        ada.wire.shutdown(1)
        ada.expect("150=4")
    else:
        server.kill()
        server.start()
    ada.expect_end()
    assert sell(server, 1) == 0
    join(ada, server).send("H", "11=a 55=X 54=1")
    ada.expect("39=4")


def test_the_next_day_keeps_orders_but_not_day_orders(serve, tmp_path):
    server = serve("--fix", ":0")
    ada = join(FixClient("ada"), server)
    ada.send("D", f"11=gtc {BID} 38=10 59=1")
    ada.send("D", f"11=day {BID} 38=10")
    taken = [message[37] for message in ada.rest()]
    sell(server, 4)
    ada.expect("11=gtc 32=4")
    server.kill()
    output("roll", server.folder, tmp_path / "next")
    server = serve("--fix", ":0", folder="next")
    join(ada, server).send("2", "7=6 16=6")
    ada.expect("11=day 150=C 151=0")
    ada.send("G", f"11=more 41=gtc {BID} 38=7")
    ada.expect("150=5 14=4 151=3")
    sell(server, 9)
    ada.expect("11=more 39=2 32=3 14=7")
    ada.send("D", f"11=new {BID} 38=1")
    assert ada.expect("150=0")[37] not in taken


def test_sigterm_answers_everything_that_the_kernel_holds_and_then_logs_out(serve):
    server = serve("--fix", ":0")
    ada = join(FixClient("ada"), server)
    server.process.send_signal(signal.SIGSTOP)
    late = FixClient("bo").connect(server.said("FIX clients on"))
    late.send("A", "98=0 108=30")
    for client in ada, late:
        client.wire.sendall(b"".join(client.encode("D", f"11={n} {BID} 38=1") for n in range(100)))
    server.process.send_signal(signal.SIGTERM)
    server.process.send_signal(signal.SIGCONT)
    late.expect("35=A")
    for client in ada, late:
        for n in range(100):
            client.expect(f"11={n} 150=0")
        client.expect("35=5 58=the~server~is~stopping")
        client.expect_end()
    assert server.process.wait(60) == 0
