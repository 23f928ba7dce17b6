from batchlab import planning


def test_symbols_follow_the_labels_and_fill_a_missing_market_row():
    tables = planning.example("example1").tables()
    tables["market"] = tables["market"].iloc[:0:-1]  # backwards, and without A in Fall
    s = planning.paper.symbols(planning.read(tables))
    assert s.makes["2"] == ["B", "C", "D"]
    assert (s.time["2", "D", "1"], s.S["2", "B", "1"], s.V["2", "4"]) == (16, 7, 550)
    assert (s.B["2", "C"], s.B["2", "A"]) == (550 / 4, 0)
    assert (s.d["2", "C", "D"], s.d["2", "D", "C"]) == (5, 16)
    assert (s.QS_L["C", "Spring"], s.penalty["C", "Spring"]) == (19_000, 3.5)
    assert (s.QS_U["A", "Fall"], s.penalty["A", "Fall"]) == (0, 0)
