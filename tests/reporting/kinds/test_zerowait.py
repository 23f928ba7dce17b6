import pytest

from batchlab import InputError

PRODUCTS = "product,batches,mix,dry; Red,2,1,3; Blue,2,3,1; Green,0,1,1"


@pytest.mark.parametrize("objective", ["makespan", "cycle_time"])
def test_the_work_list_has_washes_and_transfers(objective, report_on, tasks_of):
    report = report_on(
        "zerowait",
        options={"objective": objective},
        products="product,batches,mix,dry; Red,1,1,3; Blue,1,3,1",
        cleanup="from,to,stage,time; Red,Blue,mix,0.5; Blue,Red,dry,9",
        transfer="product,stage,time; Red,dry,0.25",
        current="product,batches; Red,1; Blue,1",
    )
    work = report.plant.work(report.current.solution)
    assert tasks_of(work, "mix") == [
        (0, 1, "make", "Red"),
        (1, 1.25, "transfer", "Red"),
        (1.25, 1.75, "wash", "Red"),
        (1.75, 4.75, "make", "Blue"),
    ]
    assert tasks_of(work, "dry") == [
        (1, 1.25, "transfer", "Red"),
        (1.25, 4.25, "make", "Red"),
        (4.75, 5.75, "make", "Blue"),
        *([(5.75, 14.75, "wash", "Blue")] if objective == "cycle_time" else []),
    ]
    assert work["detail"].dropna().tolist()[:3] == ["to dry", "before Blue", "from mix"]


def test_the_report_leads_with_the_saving(report_on, saved):
    report = report_on("zerowait", products=PRODUCTS, current="product,batches; Blue,2; Red,2")
    summary, _ = saved(report)
    assert (summary["objective"], summary["current"], summary["current_violations"]) == (9, 13, [])
    assert summary["headline"] == (
        "Against the plan in use today, as batchlab timed its running order, "
        "this plan finishes 4 h (30.8%) sooner. "
        "The plan makes 4 batches in 9 h. Never made, as no batches are asked for: Green."
    )


def test_each_rule_that_the_plan_in_use_breaks_is_listed(report_on):
    current = "product,batches; Red,1; Blue,1; Red,1; Green,1"
    report = report_on(
        "zerowait", options={"campaigns": "single"}, products=PRODUCTS, current=current
    )
    assert report.current.violations == [
        "it makes 1 batch of Blue, not 2",
        "it makes 1 batch of Green, not 0",
        "Red runs in more than one campaign",
    ]
    assert "not like for like" in report.headline[1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Red,2; Bleu,2", r"current.csv, row 3, column 'product'.*Did you mean 'Blue'"),
        ("Red,1.5", "not a whole number"),
        ("Red,0", "no row has any batches"),
    ],
)
def test_a_mistake_in_the_plan_in_use_is_named(rows, message, report_on):
    with pytest.raises(InputError, match=message):
        report_on("zerowait", products=PRODUCTS, current=f"product,batches; {rows}")
