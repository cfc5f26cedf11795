"""Writes doc/reference.md from the comments of the public interfaces. With --check, fails if it is out of date."""

import ast
import difflib
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "doc/reference.md"
INTRODUCTION = """# Reference

The public names of [C++](#c), [C](#c-1), [Fortran](#fortran) and [Python](#python), with their own comments. To change
this page, change those comments and run `python3 .ci/reference.py`. The [parameters](parameters.md) have a page too.
"""


@dataclass
class Entry:
    """Declarations that share one comment, and their members if they are a type."""

    declarations: list[str]
    comment: str
    members: list["Entry"] = field(default_factory=list)


def one_line(text: str) -> str:
    return " ".join(text.split())


def table(entries: list[Entry]) -> str:
    def row(entry: Entry) -> str:
        cells = "<br>".join(f"`{one_line(text)}`" for text in entry.declarations), one_line(entry.comment)
        return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"

    return "\n| Declaration | Meaning |\n|---|---|\n" + "".join(map(row, entries)) if entries else ""


def section(entries: list[Entry], level: int) -> str:
    """A table of the plain entries, and a section for each type."""
    text = table([entry for entry in entries if not entry.members])
    for entry in entries:
        if entry.members:
            text += f"\n{'#' * level} `{one_line(entry.declarations[0])}`\n"
            text += f"\n{entry.comment.strip()}\n" if entry.comment else ""
            text += section(entry.members, level + 1)
    return text


class Header:
    """Reads the declarations of a C or C++ header that clang-format has laid out."""

    def __init__(self, path: Path) -> None:
        text = re.sub(r"/\* NOLINT.*", "", path.read_text())
        text = re.sub(r"namespace detail \{.*?\n\}.*?\n|extern \"C\+\+\" \{.*?\}", "", text, flags=re.S)
        text = re.sub(r"#else.*?#endif", "", text, flags=re.S)
        text = re.sub(r"^(#|namespace |extern \"C\").*", "", text, flags=re.M)
        text = re.sub(r"(?<=\S) +/\* (.*) \*/", r" ///< \1", text)
        text = re.sub(r"/\*(.*?)\*/", lambda match: "///" + re.sub(r"\n *\*?", "\n///", match[1]), text, flags=re.S)
        self.lines = iter(text.splitlines())
        self.introduction = ""
        self.shares_comments = path.suffix == ".h"
        self.entries = self.scope(False, True)

    def scope(self, is_enum: bool, is_public: bool) -> list[Entry]:
        """Up to the line that closes it, which is left in `self.closing`."""
        entries: list[Entry] = []
        comment = statement = ""
        follows = False
        for line in map(str.strip, self.lines):
            code, _, remark = (part.strip() for part in line.partition("///<"))
            if line.startswith("///") and code:
                comment += line[3:].strip() + "\n"
            elif not line:
                self.introduction += comment
                comment, follows = "", False
            elif code in ("public:", "protected:", "private:"):
                is_public = code == "public:"
            elif code.startswith("}") and not statement:
                self.closing = code
                break
            elif not code and entries:
                entries[-1].comment += " " + remark
            elif not code.startswith("//"):
                statement = f"{statement} {code.partition(' //')[0]}".strip()
                entry = self.complete(statement, comment + remark, is_enum)
                if entry is None:
                    continue
                if is_public and not re.search(r"= delete|~|&&\) noexcept|^using [\w:]+$", entry.declarations[0]):
                    if follows and not entry.comment and not entry.members and (
                            not entries[-1].comment or (self.shares_comments and "(" in statement)):
                        entries[-1].declarations += entry.declarations
                    else:
                        entries.append(entry)
                    follows = not entry.members
                comment = statement = ""
        return entries

    def complete(self, statement: str, comment: str, is_enum: bool) -> Entry | None:
        if re.match(r"(typedef )?(class|struct|enum)\b.*\{$", statement):
            members = self.scope("enum" in statement.split(), not statement.startswith("class"))
            name = f"{statement[:-1]} {self.closing.strip('};')}".removeprefix("typedef ")
            return Entry([name], comment, members)
        if is_enum or (statement.endswith((";", "}")) and statement.count("{") == statement.count("}")):
            return Entry([re.sub(r" \{.*\}$|[;,]$", "", statement).removesuffix(" override")], comment)
        return None


def cxx() -> str:
    names = re.findall(r"set\(public_headers ([^)]*)\)", (ROOT / "cmake/Install.cmake").read_text())[0].split()
    return "\n## C++\n\nAll names are in the namespace `Cimmino`.\n" + "".join(
        f"\n### `<Cimmino/{name}>`\n" + section(Header(ROOT / "src/Cimmino" / name).entries, 4) for name in names)


def c() -> str:
    header = Header(ROOT / "src/c/cimmino.h")
    return f"\n## C\n\n{header.introduction.strip()}\n" + section(header.entries, 3)


def fortran() -> str:
    source = (ROOT / "src/fortran/cimmino.f90").read_text()
    entries = []
    for marked, line, rest in re.findall(r"((?:^ *!>.*\n)+) *(.*)\n(?=((?s:.*?))^ *end )", source, flags=re.M):
        comment = re.sub(r"^ *!> ?", "", marked, flags=re.M)
        if line.startswith("interface"):
            names = re.findall(r"\w+", rest)[2:]
            arguments = {re.findall(rf"subroutine {name}(\(.*\))", source)[0] for name in names}
            entries.append(Entry([f"subroutine {line.split()[1]}{each}" for each in sorted(arguments)], comment))
        elif line.startswith("type") and "private" not in rest:
            entries.append(Entry([line.replace(", public", ""), *rest.strip().splitlines()], comment))
        else:
            entries.append(Entry([re.sub(r", public| result\(\w+\)$", "", line)], comment))
    return f"\n## Fortran\n\n{entries[0].comment.strip()}\n" + table(entries[1:])


def python_entry(node: ast.ClassDef | ast.FunctionDef, name: str) -> Entry:
    comment = ast.get_docstring(node) or ""
    if isinstance(node, ast.FunctionDef):
        for argument in ast.walk(node.args):
            if isinstance(argument, ast.arg):
                argument.annotation = None
        is_property = any(ast.unparse(decorator) == "property" for decorator in node.decorator_list)
        return Entry([name if is_property else f"{name}({re.sub(r'^self(, )?', '', ast.unparse(node.args))})"], comment)
    members = [python_entry(member, name if member.name == "__init__" else member.name) for member in node.body
               if isinstance(member, ast.FunctionDef) and (member.name == "__init__" or member.name[0] != "_")]
    attributes = [ast.unparse(member) for member in node.body if isinstance(member, ast.AnnAssign)]
    return Entry([f"class {name}"], comment, [Entry(attributes, "")] * bool(attributes) + members)


def python() -> str:
    package = ROOT / "src/python/cimmino"
    entries = []
    for module, paths in (("cimmino", package.glob("_*.py")), ("cimmino.petsc", package.glob("petsc.py"))):
        nodes = [node for path in sorted(paths) for node in ast.parse(path.read_text()).body]
        public = next(ast.literal_eval(node.value) for node in nodes
                      if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__")
        entries += [python_entry(node, f"{module}.{node.name}") for node in nodes
                    if isinstance(node, (ast.ClassDef, ast.FunctionDef)) and node.name in public]
    return "\n## Python\n" + section(entries, 3)


def main() -> None:
    page = INTRODUCTION + cxx() + c() + fortran() + python()
    if sys.argv[1:] != ["--check"]:
        PAGE.write_text(page)
    elif page != PAGE.read_text():
        sys.stdout.writelines(difflib.unified_diff(PAGE.read_text().splitlines(True), page.splitlines(True), n=0))
        sys.exit("doc/reference.md is out of date; run python3 .ci/reference.py")


if __name__ == "__main__":
    main()
