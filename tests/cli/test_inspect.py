from pathlib import Path


def test_inspect_tells_the_time_the_system_and_where_log_helps(run):
    rows = (
        f"{time},{r},{phi},1.5,{10.0 ** (phi / 40 - r) * time}\n"
        for time in (0.5, 2)
        for r in (1, 2, 3)
        for phi in range(0, 360, 30)
    )
    Path("a.csv").write_text("time,r,phi,z,dose\n" + "".join(rows))
    out = run("inspect a.csv --time 2").out
    assert "36 samples, 1 field, cylindrical coordinates, one of 2 data sets" in out
    assert "Took 'time' 2, of 2: 0.5, 2" in out and "--log" in out
    assert "cylindrical" not in run("inspect a.csv --system cartesian").out
    assert "--log" not in run("inspect source.csv").out


def test_inspect_warns_of_a_doubt_once(run):
    Path("a.txt").write_text("a b c T\n0 0 0 9\n1 2 3 4.5\n2 4 6 7.25\n")
    result = run("inspect a.txt")
    assert result.err.count("only a guess") == 1 and "only a guess" not in result.out


def test_several_marks_of_missing_values_may_follow_one_flag(run):
    Path("a.csv").write_text("x,y,z,T\n0,0,0,-999\n1,0,0,-9\n0,1,0,25\n0,0,1,1.5\n")
    for marks, dropped in {"-999 -9": 2, "-999,-9": 2, "-999 -9 25": 3, "-9,25": 0}.items():
        out = run(f"inspect a.csv --missing {marks}").out
        assert next(row for row in out.splitlines() if row.startswith("  T "))[-1] == str(dropped)
