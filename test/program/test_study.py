import subprocess
from pathlib import Path

from support import PROGRAM, SMALL, ProgramTest, main


class Study(ProgramTest):
    def test_partition_file_is_described_and_reused(self):
        report = self.report("partition", SMALL, "--blocks", 5, "--output", "parts.txt", ranks=2)
        parts = list(map(int, Path("parts.txt").read_text().split()))
        self.assertEqual(report["block_sizes"], [parts.count(k) for k in range(5)])
        total = sum(map(sum, report["inter_block_inner_products"])) / 2
        self.assertAlmostEqual(total, report["inter_block_inner_product"])
        self.assertEqual(sum(report["picture"]["counts"]), report["nnz"])
        iterations = self.report("solve", SMALL, "--blocks", 5)["iterations"]
        for ranks in (1, 3, 8):
            reused = self.report("solve", SMALL, "--partition", "parts.txt", ranks=ranks)
            self.assertAlmostEqual(reused["inter_block_inner_product"], report["inter_block_inner_product"])
            self.assertAlmostEqual(reused["iterations"], iterations, delta=1)

    def test_picture_holds_every_entry_of_wide_tall_and_damped_systems(self):
        # What is split has a further entry for each unknown's multiplier in a fit, and one for its damping.
        for rows, columns, flags, added in ((8, 14, [], 0), (40, 8, ["--least-squares"], 8),
                                            (8, 14, ["--least-squares"], 14), (12, 12, ["--damp", 0.5], 24)):
            # The last row of a fit is empty, and so is a column of what is split.
            filled = rows - bool(flags)
            entries = {(i, j) for i in range(filled) for j in (i % columns, (3 * i + 1) % columns)}
            entries |= {(j % filled, j) for j in range(columns)}
            Path("a.mtx").write_text(f"%%MatrixMarket matrix coordinate real general\n{rows} {columns} {len(entries)}\n"
                                     + "".join(f"{i + 1} {j + 1} {1 + i + j * j}\n" for i, j in sorted(entries)))
            for ranks in (1, 2):
                report = self.report("partition", "a.mtx", "--blocks", 2, *flags, ranks=ranks)
                self.assertEqual(sum(report["picture"]["counts"]), len(entries) + added)

    def test_wide_matrix_without_entries_is_split_and_solved(self):
        Path("a.mtx").write_text("%%MatrixMarket matrix coordinate real general\n4 6 0\n")
        for ranks in (1, 2):
            self.assertEqual(sum(self.report("partition", "a.mtx", "--blocks", 2, ranks=ranks)["block_sizes"]), 4)
            self.assertEqual(self.report("solve", "a.mtx", "--blocks", 2, ranks=ranks)["status"], "converged")

    def test_spectrum_refuses_all_but_a_plain_square_system(self):
        for rows, columns, flags in ((2, 3, []), (3, 2, []), (2, 2, ["--least-squares"]), (2, 2, ["--damp", 0.5])):
            Path("a.mtx").write_text(f"%%MatrixMarket matrix coordinate real general\n{rows} {columns} 2\n"
                                     "1 1 1\n2 2 2\n")
            self.refuses("that of a square system", "spectrum", "a.mtx", *flags, ranks=2)

    def test_lanczos_agrees_with_all_eigenvalues(self):
        flags = ["spectrum", SMALL, "--preset", "paper", "--blocks", 4]
        dense, ends = self.report(*flags, ranks=2), self.report(*flags, "--dense-limit", 0)
        self.assertAlmostEqual(sum(dense["eigenvalues"]), 144)  # Each projection's trace is its rank.
        self.assertNotIn("eigenvalues", ends)
        for key in ("lambda_min", "lambda_max", "condition_number"):
            self.assertAlmostEqual(ends[key] / dense[key], 1, delta=2e-3)
        self.assertGreater(dense["cg_iteration_bound"], self.report("solve", *flags[1:])["iterations"])

    def test_compare_runs_each_method_and_seed(self):
        results = self.report("compare", SMALL, "gallery:circuit:200", "--seeds", 2, "--blocks", 4, ranks=2)["results"]
        self.assertEqual([entry["method"] for entry in results], ["Uniform", "Hypergraph", "RIP"] * 2)
        self.assertEqual([run["seed"] for run in results[2]["runs"]], [1, 2])
        self.refuses("must be one of", "compare", SMALL, "--methods", "RIP,Best")

    def test_every_picture_is_drawn(self):
        def plot(*arguments):
            return subprocess.run([Path(PROGRAM).with_name("cimmino-plot"), *arguments], capture_output=True, text=True)

        for command, pictures in {"solve": ["history", "phases"], "spectrum": ["spectrum"],
                                  "partition": ["heatmap", "blocks"], "compare": ["profile"]}.items():
            self.report(command, SMALL, "--blocks", 3)
            for picture in pictures:
                done = plot(picture, "report.json", "report.json", "--output", f"{picture}.svg")
                self.assertEqual((done.returncode, done.stderr), (0, ""))
                self.assertIn("</svg>", Path(f"{picture}.svg").read_text())
        self.assertEqual(plot("profile", "report.json", "--output", "p.png").returncode, 0)
        self.assertEqual(Path("p.png").read_bytes()[1:4], b"PNG")
        self.assertIn("a report lacks 'history'", plot("history", "report.json", "--output", "h.png").stderr)


main()
