from batchlab.publish.handover import CHART, RESULTS
from batchlab.reporting import gantt, work


def test_both_charts_hold_every_task_of_the_whole_plan(report_on):
    report = report_on("zerowait", products="product,batches,mix,dry; A,200,1,2; wash,1,1,2")
    chart = report.plant.chart(report.solution, report.work)
    ax = gantt.picture(chart)
    assert ax.get_xlim() == (0, 403)
    assert sum(len(bars.get_paths()) for bars in ax.collections) == 402
    layers = gantt.chart_data(chart)["layers"]
    assert {layer["name"]: len(layer["row"]) for layer in layers} == {"A": 400, "wash": 2}


def test_a_long_plan_shows_campaigns_until_it_is_zoomed(report_on, capsys, monkeypatch):
    report = report_on("zerowait", products="product,batches,mix,dry; A,20,1,3; B,20,3,1")
    shown = []
    monkeypatch.setenv(RESULTS, "results")
    monkeypatch.setattr(gantt, "MAX_BARS", 50)
    monkeypatch.setattr(gantt, "MAX_CAMPAIGNS", 10)
    monkeypatch.setattr(gantt, "display_raw", lambda data, raw: shown.append(data[CHART]))
    report.gantt()
    assert "80 tasks, so each bar here is a whole campaign" in capsys.readouterr().out
    ends = {
        view: [end for layer in shown[0][view] for end in layer["end"]]
        for view in ("layers", "closeUp")
    }
    assert len(ends["layers"]) < 10 and len(ends["closeUp"]) == 80
    assert max(ends["layers"]) == max(ends["closeUp"]) == report.solution.objective


def test_no_two_sorts_of_idle_time_look_alike():
    tasks = [work.WAIT, work.WASH, work.OFF_SHIFT, work.DOWN, work.PAUSE, work.EMPTYING]
    assert len({gantt.PAINT[task]["facecolor"] for task in tasks}) == len(tasks)
    assert len({gantt.PAINT[task].get("hatch") for task in tasks[:5]}) == 5  # in black and white
