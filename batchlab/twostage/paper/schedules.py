"""Import these from `batchlab.twostage.schedules`."""

from batchlab.twostage.schedules import Made, Run, demand, making_plan, making_tables, plan, setups

__all__ = ["Made", "Run", "demand", "making_plan", "making_tables", "plan", "setups"]
