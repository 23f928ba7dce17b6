"""The sections of a report."""

import matplotlib.pyplot as plt

from batchlab import campaigns, style
from batchlab.reporting import Report


def test_a_plot_gets_dates_and_says_no_noun_twice(report_on, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: None)
    report = report_on("zerowait", "2027-03-01 06:00", products="product,batches,mix; A,1,1")
    ax = style.axes(xlabel="time")
    ax.barh(["line Line 1", "line 2"], 4)
    report.draw(ax, timed=True)
    ax.figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Line 1", "line 2"]
    assert ax.get_xticklabels()[0].get_text() == "Mon 1 Mar\n06:00"


def test_a_cycle_is_not_said_to_be_in_hours_when_its_unit_is_unknown():
    report = Report(campaigns, "", "appendix", "")
    report.solve(method="common_cycle")
    report.answer("cost", "the rule", "the bottleneck")
    assert report.headline[0].endswith("per unit of time.") and report.notes == []


def test_no_table_shows_hours_as_decimals(report_on, capsys):
    report = report_on("zerowait", products="product,batches,mix,dry; A,1,40 min,135 min")
    report.work_lists()
    report.inputs()
    shown = capsys.readouterr().out
    assert "40 min" in shown and "2 h 15 min" in shown and "0.66" not in shown


def test_a_notebook_run_by_hand_takes_what_it_left_empty_from_the_settings(report_on):
    settings = "name,value; title,Works; start,2027-03-01; objective,cycle_time; campaigns,mixed"
    options = {"objective": "makespan", "campaigns": "mixed"}
    products = "product,batches,mix; A,1,1"
    report = report_on("zerowait", options=options, products=products, settings=settings)
    assert report.title == "Works" and "Monday 1 March 2027" in report.headline[0]
    (note,) = report.notes
    assert "row 4: objective is cycle_time, but a notebook that is run by hand" in note
