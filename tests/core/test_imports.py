import subprocess
import sys


def test_readers_libraries_are_imported_only_when_reading():
    code = "import sys, fmt_core; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    heavy = {"dask", "h5py", "openpyxl", "pandas", "pyarrow", "pyvista", "vtkmodules", "xarray"}
    assert "fmt_core" in modules and not modules & heavy
