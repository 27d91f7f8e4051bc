import subprocess
import sys


def test_readers_libraries_are_imported_only_when_reading():
    code = "import sys; from fmt_core import *; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    heavy = {"dask", "h5py", "openpyxl", "pandas", "pyarrow", "pyvista", "vtkmodules", "xarray"}
    assert "fmt_core" in modules and not modules & heavy


def test_a_short_table_of_numbers_needs_no_pandas(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,z,T\n0,0,0,1.5\n1,0,0,2\n0,1,0,3\n0,0,1,4\n")
    code = "import sys, fmt_core; print(*fmt_core.read_samples('a.csv').fields['T'], *sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=tmp_path).split()
    assert words[:4] == ["1.5", "2.0", "3.0", "4.0"] and "pandas" not in words
