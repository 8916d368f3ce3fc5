from benchmarks.paper import PAGE, ROOT, regret_table, with_section


def test_the_table_marks_an_opponent_to_whom_the_bound_does_not_apply():
    def rows(bound):
        row = {"regret": 9, "regret_ci": 1, "exponent": None}
        return [{**row, "bound": bound, "bound_vacuous": bound and False}]

    series = {"one": {"a": rows(None), "b": rows(20)}, "two": {"a": rows(None), "b": rows(None)}}
    assert list(regret_table("rounds", series))[1:] == [
        ["one", "9 ±1, no bound", "9 ±1", "20"],
        ["two", "9 ±1", "9 ±1", ""],
    ]


def test_each_section_is_rewritten_alone():
    page = PAGE.read_text(encoding="utf-8")
    for file in ROOT.glob("tournaments/paper/*.toml"):
        rewritten = with_section(page, file.stem, "new")
        assert rewritten.count("\n### ") == page.count("\n### ") - 1
