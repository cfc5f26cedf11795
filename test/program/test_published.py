"""Files as others have published them."""

import csv

from support import DATA, ProgramTest, main, vector

REFUSED = {
    "elemental": ["lap_25.pse"],
    "singular": ["GD98_a.mtx", "Ragusa16.mtx"],
    "NaN or infinity": ["skew_fp64.mtx"],
}


class Published(ProgramTest):
    def test_each_format_is_read_or_refused_for_its_reason(self):
        reasons = {name: reason for reason, names in REFUSED.items() for name in names}
        with open(DATA / "formats/index.tsv") as index:
            for name in (row["file"] for row in csv.DictReader(index, delimiter="\t")):
                with self.subTest(name):
                    if name in reasons:
                        self.refuses(reasons[name], "solve", DATA / "formats" / name)
                    else:
                        self.assertLessEqual(self.report("solve", DATA / "formats" / name)["relative_residual"], 1e-8)

    def test_one_matrix_in_several_formats(self):
        for n, names in ((479, ["west0479.mtx", "west0479.rb", "west0479.rua"]), (147, ["lund_a.mtx", "lund_a.rsa"]),
                         (48, ["bcsstk01.rb", "bcsstk01.rsa"])):
            with open("b.txt", "w") as b:
                b.write("1\n" * n)
            solutions = []
            for name in names:
                self.run_program("solve", DATA / "formats" / name, "--rhs", "b.txt", "--output", "x.mtx")
                solutions.append(vector("x.mtx"))
            for other in solutions[1:]:
                gap = max(abs(a - b) for a, b in zip(solutions[0], other))
                self.assertLess(gap, 1e-9 * max(map(abs, other)))

    def test_stored_right_hand_sides_are_used(self):
        for name, columns in (("utm300.rua", 1), ("mahindas.rua", 55)):
            report = self.report("solve", DATA / "formats" / name)
            self.assertEqual((report["right_hand_side"], len(report["columns"])), ("stored with the matrix", columns))

    def test_published_right_hand_sides(self):
        for b in sorted((DATA / "matrices").glob("*_b.mtx.gz")):
            with self.subTest(b.name):
                report = self.report("solve", b.with_name(b.name.replace("_b.", ".")), "--rhs", b)
                self.assertLessEqual(report["relative_residual"], 1e-8)

    def test_block_cg_stalls_on_no_seed(self):
        """The residuals' columns turn dependent within a few steps here, and then conjugacy is lost."""
        report = self.report("compare", DATA / "matrices/circuit204.mtx.gz", "--blocks", 8, "--tol", 1e-9,
                             "--methods", "RIP", "--seeds", 40, "--set", "Iteration/Maximum Iterations=150")
        self.assertEqual(report["results"][0]["converged_runs"], 40)


main(needs_data=True)
