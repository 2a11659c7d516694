"""A container's CPU quota limits the default number of shards."""

import pytest

from shardmarket.pipeline import environment

V1 = "cpu,cpuacct/cpu.cfs"


@pytest.mark.parametrize(
    ("groups", "files", "quotas"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, [3]),
        ("0::/", {"cpu.max": "max 100000"}, []),
        (
            "0::/pod/app",
            {"pod/cpu.max": "50000 100000", "pod/app/cpu.max": "400000 100000"},
            [1, 4],
        ),
        (
            "3:cpuset:/\n2:cpu,cpuacct:/docker/1",
            {f"{V1}_quota_us": "200", f"{V1}_period_us": "100"},
            [2],
        ),
        ("2:cpu,cpuacct:/", {f"{V1}_quota_us": "-1", f"{V1}_period_us": "100"}, []),
        (None, {}, []),
    ],
)
def test_quotas_are_read_from_either_kind_of_control_group(groups, files, quotas, tmp_path):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert list(environment.cpu_quotas(str(tmp_path))) == quotas


def test_the_least_of_the_quotas_and_the_cores_counts(monkeypatch):
    monkeypatch.setattr(environment.os, "sched_getaffinity", lambda _: range(64), raising=False)
    for quotas, cores in ([8, 3], 3), ([100], 64), ([], 64):
        monkeypatch.setattr(environment, "cpu_quotas", lambda _, quotas=quotas: quotas)
        assert environment.usable_cores() == cores
