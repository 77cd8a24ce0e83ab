"""Imports point one way. This reads the source as rustfmt lays it out, and leaves out test code."""

import graphlib
import re

import pytest
from paths import ROOT

# From the outermost to the innermost. A module may import only those after it.
LAYERS = [
    "ros",
    "http",
    "cli",
    "sim",
    "report",
    "gazebo",
    "vda5050",
    "traffic",
    "plan",
    "runtime",
    "store",
    "dispatch",
    "protocol",
    "search",
    "input",
    "site",
    "roadmap",
    "document",
    "model",
]
CORE = {"model", "roadmap", "search", "protocol", "dispatch", "traffic", "vda5050", "runtime"}
NOT_IN_THE_CORE = r"\b(clap|r2r|fs|Instant|SystemTime)\b"

COMMENT_OR_LITERAL = r"""//[^\n]*|\br(#*)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'"""
# It ends with the first line that closes something at the attribute's own indentation.
TEST_ITEM = r"^( *)#\[cfg\((?:all\()?test\b.*\n(?:.*\n)*?\1(?=\S).*[;,}] *\n"
USE = r"^ *(pub\S* )?use ([^;]+);"


def flatten(tree):
    """`a::{b, c::{d, e}}` gives a::b, a::c::d and a::c::e."""

    def spread(group):
        return ",".join(group[1] + item.strip() for item in group[2].split(",") if item.strip())

    while "{" in tree:
        tree = re.sub(r"([\w:]*)\{([^{}]*)\}", spread, tree)
    return [path.removesuffix("::self") for path in tree.split(",")]


class File:
    """A file of src/, with the files of the modules that it declares."""

    def __init__(self, path, parent=None):
        self.name, self.parent = str(path.relative_to(ROOT / "src")), parent
        self.layer = re.split(r"[/.]", self.name)[0]
        code = re.sub(COMMENT_OR_LITERAL, "", path.read_text(), flags=re.DOTALL)
        self.code = re.sub(TEST_ITEM, "", code, flags=re.MULTILINE)

        # The paths that its code relies on, those that it only passes on, and the name that each `use` brings in.
        self.uses = re.findall(r"\w+(?:::\w+)+", re.sub(USE, "", self.code, flags=re.MULTILINE))
        self.exports, self.names = [], {}
        for is_public, tree in re.findall(USE, self.code, re.MULTILINE):
            for entry in flatten(tree):
                used, _, alias = entry.partition(" as ")
                self.names[alias or used.split("::")[-1]] = used
                (self.exports if is_public else self.uses).append(used)

        folder = path.parent if path.name in ("lib.rs", "mod.rs") else path.with_suffix("")
        self.children = {}
        for child in re.findall(r"\bmod (\w+);", self.code):
            flat = folder / f"{child}.rs"
            self.children[child] = File(flat if flat.exists() else folder / child / "mod.rs", self)

    def all(self):
        return [self, *(file for child in self.children.values() for file in child.all())]

    def definer_of(self, path):
        """The file that defines what `path` names here. For another crate's item, that is this file."""
        first, _, rest = path.partition("::")
        modules = {"crate": LIB, "super": self.parent, "self": self, **self.children}
        if rest and first in modules:
            return modules[first].definer_of(rest)
        imported = self.names.get(first, first)
        # In `use x::x`, the first x is not the name that the line brings in.
        if imported.split("::")[0] != first or (first in self.children and imported != first):
            return self.definer_of(f"{imported}::{rest}" if rest else imported)
        return modules.get(first, self)


def find_circle(imports):
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return None


LIB = File(ROOT / "src" / "lib.rs")
each_module = pytest.mark.parametrize("module", LIB.children)


@each_module
def test_a_module_imports_only_from_inner_layers(module):
    assert module in LAYERS, f"give {module} its place in LAYERS and in docs/architecture.md"
    outer = LAYERS[: LAYERS.index(module)]
    outward = {
        f"{file.name} imports {path}"
        for file in LIB.children[module].all()
        for path in file.uses + file.exports
        if file.definer_of(path).layer in outer
    }
    assert not outward, "\n".join(sorted(outward))


@each_module
def test_the_files_of_a_module_import_in_no_circle(module):
    imports = {
        file.name: sorted({file.definer_of(path).name for path in file.uses} - {file.name})
        for file in LIB.children[module].all()
    }
    circles = []
    while circle := find_circle(imports):
        circles.append(" -> ".join(circle))
        # With this one broken, the next can be found.
        imports[circle[-2]].remove(circle[-1])
    assert not circles, "\n".join(["each file imports from the next:", *circles])


@pytest.mark.parametrize("module", sorted(CORE & LIB.children.keys()))
def test_the_core_has_no_command_line_ros_files_or_clock(module):
    files = LIB.children[module].all()
    found = {f"{file.name} uses {word}" for file in files for word in re.findall(NOT_IN_THE_CORE, file.code)}
    assert not found, "\n".join(sorted(found))
