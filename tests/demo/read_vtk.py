"""read_vtk.py DIR VOLUME SIDE TOLERANCE STEP...: reads a run with VTK and with meshio.

DIR/fields.pvd must list the files of these steps at the history's times. In each, the cells must
fill a domain of that VOLUME and longest SIDE, and phi must have the history's mass.
"""
import base64
import csv
import itertools
import pathlib
import re
import sys
import xml.etree.ElementTree

import meshio
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

# meshio 5.3.5 counts on b64decode to stop at the first padding, which in Python 3.14.10 it does not.
# Without this it fails there on raw data, also on that which VTK itself writes.
base64.b64decode = lambda text, decode=base64.b64decode: decode(re.match("[^=]*=*", text)[0])

# The order of the corners of VTK's hexahedron. The first four are those of its quadrilateral.
CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0],
                    [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])


def read_with_vtk(path):
    """The grid, with the area or volume that VTK finds for each cell."""
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    sizes = vtkCellSizeFilter()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    return sizes.GetOutput()


def check_readers_agree(grid, mesh):
    assert_array_equal(vtk_to_numpy(grid.GetPoints().GetData()), mesh.points)
    assert_array_equal(vtk_to_numpy(grid.GetCells().GetConnectivityArray()),
                       mesh.cells[0].data.ravel())
    assert_array_equal(vtk_to_numpy(grid.GetCellData().GetArray("level")),
                       mesh.cell_data["level"][0])
    assert grid.GetPointData().GetNumberOfArrays() == len(mesh.point_data)
    for name, values in mesh.point_data.items():
        assert_array_equal(vtk_to_numpy(grid.GetPointData().GetArray(name)), values)


def check_file(path, row, volume, side, tolerance):
    grid = read_with_vtk(path)
    mesh = meshio.read(path)
    check_readers_agree(grid, mesh)
    (block,) = mesh.cells
    dimension = {"quad": 2, "hexahedron": 3}[block.type]
    assert mesh.field_data["TimeValue"][0] == float(row["time"])

    corners = mesh.points[block.data].astype(float)
    low, high = corners.min(axis=1, keepdims=True), corners.max(axis=1, keepdims=True)
    assert_array_equal(corners, np.where(CORNERS[:2**dimension], high, low))

    sizes = vtk_to_numpy(grid.GetCellData().GetArray("Area" if dimension == 2 else "Volume"))
    cells = int(row["cells"])
    levels = mesh.cell_data["level"][0].reshape(cells, -1)[:, 0]
    assert_allclose(sizes.reshape(cells, -1).sum(axis=1), (side / 2.0**levels)**dimension, 1e-6)
    assert_allclose(sizes.sum(), volume, 1e-6)

    # The mean of a multilinear function over a box is the mean of its corners.
    mass = sizes @ mesh.point_data["phi"][block.data].astype(float).mean(axis=1)
    print(path.name, cells, "cells of levels", np.unique(levels), "mass", mass, row["mass"])
    assert_allclose(mass, float(row["mass"]), rtol=0, atol=tolerance)


def main(folder, volume, side, tolerance, *steps):
    folder = pathlib.Path(folder)
    with open(folder / "history.csv", encoding="ascii") as file:
        history = {row["step"]: row for row in csv.DictReader(file)}
    series = xml.etree.ElementTree.parse(folder / "fields.pvd").getroot()
    assert series.tag == "VTKFile" and series.get("type") == "Collection"
    for step, entry in itertools.zip_longest(steps, series.findall("Collection/DataSet")):
        assert entry.get("file") == f"fields-{int(step):06}.vtu", entry.attrib
        assert float(entry.get("timestep")) == float(history[step]["time"]), entry.attrib
        check_file(folder / entry.get("file"), history[step],
                   float(volume), float(side), float(tolerance))


main(*sys.argv[1:])
