"""A contract for import-linter: a package is used through its ``__init__.py``."""

from importlinter import Contract, ContractCheck, output


def reaches_inside(importer, imported):
    """Whether a module or folder with an underscore is imported from outside its package."""
    package, private, _ = imported.partition("._")
    return bool(private) and not f"{importer}.".startswith(f"{package}.")


class PackageInterfaces(Contract):
    def check(self, graph, verbose):
        found = [
            f"{importer} -> {imported}"
            for importer in sorted(graph.modules)
            for imported in graph.find_modules_directly_imported_by(importer)
            if reaches_inside(importer, imported)
        ]
        return ContractCheck(kept=not found, metadata={"found": found})

    def render_broken_contract(self, check):
        for line in check.metadata["found"]:
            output.print_error(
                f"{line}: import it from the package, and list it in its __init__.py"
            )
