"""Campaigns that released versions stored. They are never written again."""

import json
import shutil
from pathlib import Path

import networkx as nx
import pytest
from brute import cut_of
from oracle import by_edge, state_vector

import rws_hpc
from rws_hpc.campaign._store import FORMAT


@pytest.fixture(params=range(1, FORMAT + 1))
def folder(request):
    return shutil.copytree(Path(__file__).parents[1] / "data" / f"format-{request.param}", Path("kept"))


def resumed(folder):
    profile = json.loads((folder / "campaign.json").read_text()).get("profile")
    return rws_hpc.run_campaign(folder / "kept.toml", out=folder, site="threads", profile=profile)


def test_it_opens_whole(folder):
    campaign = rws_hpc.load_campaign(folder)
    assert campaign.complete
    for row, expected in zip(campaign.energy, json.loads((folder / "expected.json").read_text()), strict=True):
        assert {key: row[key] for key in expected} == expected
    stored = campaign.result("weighted.txt", 3)
    network = nx.read_weighted_edgelist(folder / "weighted.txt")
    assert by_edge(stored) == pytest.approx(
        state_vector(network, stored.theta, stored.gamma, stored.beta)[0], abs=1e-12
    )


def test_it_resumes_from_its_own_plans_and_lightcones(folder):
    expected = [row["expected_cut"] for row in rws_hpc.load_campaign(folder).energy]
    sums = len(list(folder.glob("shards/energy/*/*.h5")))
    shutil.rmtree(folder / "shards" / "energy")
    min(folder.glob("shards/lightcones/*/*.h5")).unlink()
    campaign = resumed(folder)
    assert campaign.tasks_run == sums + 1
    assert [row["expected_cut"] for row in campaign.energy] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("folder", [1], indirect=True)
def test_format_1_gets_its_ceilings_as_it_is_read(folder):
    stored = rws_hpc.load_campaign(folder)
    assert resumed(folder).tasks_run == 0
    fresh = rws_hpc.run_campaign(folder / "kept.toml", out="fresh", site="threads")
    assert [row["ceiling"] for row in stored.energy] == [row["ceiling"] for row in fresh.energy]
    assert stored.result("weighted.txt", 3).ceiling >= stored.result("weighted.txt", 3).energy


@pytest.mark.parametrize("folder", range(2, FORMAT + 1), indirect=True)
def test_its_other_tables_open_whole(folder):
    campaign = rws_hpc.load_campaign(folder)
    for name, rows in json.loads((folder / "expected-tables.json").read_text()).items():
        assert [{key: row[key] for key in rows[0]} for row in getattr(campaign, name)] == rows
    best = campaign.solution("weighted.txt", "sa starts=3 rounds=1")
    network = nx.read_weighted_edgelist(folder / "weighted.txt")
    assert best.cut == pytest.approx(cut_of(network, {str(label): it for label, it in best.assignment.items()}))


@pytest.mark.parametrize("folder", range(2, FORMAT + 1), indirect=True)
def test_its_states_steps_and_raw_results_still_serve(folder):
    def held():
        campaign = rws_hpc.load_campaign(folder)
        shots = [campaign.bits(it["graph"], it["depth"], it["label"]).tolist() for it in campaign.hardware]
        return campaign.sample("regular:3:30:1", 3).bits().tolist(), shots, campaign.fits[0]["gamma"], campaign.jobs

    before = held()
    for kind in ("shots", "readout", "fit"):
        shutil.rmtree(folder / "shards" / kind)
    assert resumed(folder).complete and held() == before


@pytest.mark.parametrize("folder", range(3, FORMAT + 1), indirect=True)
def test_its_labels_and_its_problem_open_whole(folder):
    campaign = rws_hpc.load_campaign(folder)
    assert campaign.result("small.qubo", 0, "QAOA").objective == pytest.approx((-3 + 1) / 2 + (4 - 2.5) / 4)
    best = campaign.solution("small.qubo", "exact")
    assert (best.objective, best.sense, best.variables) == (-3, "min", {0: 1, 1: 0, 2: 0})
