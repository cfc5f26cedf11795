import gzip
import os
import pty
import subprocess
import tarfile
from pathlib import Path

from scipy.sparse import diags, kronsum, save_npz

from support import BANNER, SMALL, ProgramTest, main, residual, vector


class Solve(ProgramTest):
    def test_solution_file_solves_the_system(self):
        self.run_program("generate", "helmholtz2d:15", "--output", "a.mtx", ranks=2)
        b = [(i % 7) - 2.5 for i in range(225)]
        Path("b.txt").write_text("\n".join(map(str, b)))
        report = self.report("solve", "a.mtx", "--rhs", "b.txt", "--blocks", 4, "--output", "x.mtx", ranks=2)
        self.assertAlmostEqual(residual("a.mtx", vector("x.mtx"), b), report["relative_residual"], delta=1e-12)
        self.assertLessEqual(report["relative_residual"], 1e-8)
        self.assertEqual((report["status"], report["n"], report["nnz"], report["ranks"], report["blocks"]),
                         ("converged", 225, 1065, 2, 4))
        self.assertEqual(len(report["peak_memory_mb"]), 2)
        self.assertEqual(list(report["seconds"]), ["read", "scale", "partition", "factor", "iterate", "total"])
        self.assertEqual(self.report("solve", "a.mtx", "--rhs", "b.txt", "--x0", "x.mtx")["iterations"], 0)

    def test_structure_comes_from_files(self):
        save_npz("a.npz", diags([[-1] * 5, [1, 2, 2, 2, 2, 1], [-1] * 5], [-1, 0, 1], format="csr", dtype=float))
        for name, column in dict(b=[1, 0, 0, 0, 0, -1], ones=[1] * 6, places=range(6), halves=[0.5] * 6).items():
            Path(f"{name}.txt").write_text("\n".join(map(str, column)))
        told = ["--coordinates", "places.txt", "--fields", "ones.txt", "--near-null-space", "places.txt"]
        for ranks, more in ((1, []), (2, []), (1, ["--ranks", 2])):
            self.run_program("solve", "a.npz", "--rhs", "b.txt", "--null-space", "ones.txt", *told, *more,
                             "--output", "x.mtx", ranks=ranks)
            self.assertAlmostEqual(vector("x.mtx")[0], 2.5)
        self.refuses("halves.txt: row 1 must hold one whole", "solve", "a.npz", "--fields", "halves.txt", ranks=2)
        self.refuses("needs the coordinates", "solve", "a.npz", "--gradient", "a.npz")
        self.refuses("the gradient has 6 rows", "solve", SMALL, "--gradient", "a.npz")
        self.refuses("ones.txt", "solve", SMALL, "--coordinates", "ones.txt")

    def test_summary_names_the_default_right_hand_side(self):
        done = self.run_program("solve", SMALL)
        self.assertIn("b = A * ones", done.stdout)
        self.assertNotIn("may be poor", done.stdout)
        self.assertEqual(done.stderr, "")

    def test_summary_warns_of_an_ill_conditioned_system(self):
        entries = [f"{i} {j} {1 / (i + j - 1)!r}\n" for i in range(1, 12) for j in range(1, 12)]
        Path("hilbert.mtx").write_text(BANNER + "11 11 121\n" + "".join(entries))
        self.assertIn("x may be poor", self.run_program("solve", "hilbert.mtx").stdout)

    def test_terminal_shows_progress(self):
        for ranks in (1, 2):
            ours, theirs = pty.openpty()
            subprocess.run(self.command(["solve", SMALL], ranks), stdout=subprocess.DEVNULL, stderr=theirs, check=True)
            os.write(theirs, b"\n")
            self.assertIn(b"factor ...", os.read(ours, 10000))

    def test_not_converged_is_status_one(self):
        report = self.report("solve", SMALL, "--blocks", 4, "--set", "Iteration/Maximum Iterations=2", status=1)
        self.assertEqual((report["status"], report["iterations"]), ("maximum iterations", 2))

    def test_quiet_run_still_tells_of_failure(self):
        self.refuses("not converged", "solve", SMALL, "--quiet", "--set", "Iteration/Maximum Iterations=0", status=1)

    def test_printed_and_reported_parameters_repeat_the_run(self):
        flags = ["--preset", "paper", "--blocks", 5, "--set", "Partition/Seed=9"]
        Path("p.xml").write_text(self.run_program("params", *flags).stdout)
        first = self.report("solve", SMALL, *flags)
        Path("report.json").rename("first.json")
        for parameters in ("p.xml", "first.json"):
            self.assertEqual(self.report("solve", SMALL, "--params", parameters)["history"], first["history"])

    def test_tolerance_is_spelt_either_way_and_questioned(self):
        report = self.report("solve", SMALL, "--tolerance", "1e-3")
        self.assertEqual(report["parameters"]["Iteration"]["Convergence Tolerance"], 1e-3)
        self.refuses("did you mean 1e-08?", "solve", SMALL, "--tol", "1e8")

    def test_preset_in_a_file_acts_as_the_flag(self):
        Path("p.xml").write_text(self.run_program("params").stdout.replace('value="Default"', 'value="Paper"'))
        self.assertEqual(self.run_program("params", "--params", "p.xml").stdout,
                         self.run_program("params", "--preset", "paper").stdout)

    def test_text_that_is_not_ascii_comes_through(self):
        Path("größe 行列.mtx").write_text(BANNER + "1 1 1\n1 1 2\n")
        self.assertEqual(self.report("solve", "größe 行列.mtx")["matrix"], "größe 行列.mtx")
        for encoding in ("utf-8", "utf-16"):
            Path("p.xml").write_text('<ParameterList><Parameter name="Größe😀" value="1"/></ParameterList>', encoding)
            self.refuses("Größe😀", "params", "--params", "p.xml")

    def test_plan_predicts_without_factoring_and_the_report_tells_what_was_tried(self):
        # An indefinite matrix with a trace of convection, on which sweeps stall and multigrid is not offered.
        line = diags([-1.001, 1.93, -0.999], [-1, 0, 1], (36, 36))
        save_npz("waves.npz", kronsum(kronsum(line, line), line))
        plan = self.report("plan", "waves.npz")
        self.assertEqual({item["method"] for item in plan["candidates"]}, {"sweeps", "one block", "RIP blocks"})
        tried = self.report("solve", "waves.npz", "--ranks", 1)["plan"]
        self.assertEqual(plan["choice"]["method"], "sweeps")
        self.assertEqual([(item["method"], item["iteration"], item["outcome"]) for item in tried],
                         [("sweeps", "Block CG", "converged too slowly"), ("one block", "Flexible GMRES", "in use")])

    def test_damp_shrinks_the_fit(self):
        Path("a.mtx").write_text(BANNER + "2 2 2\n1 1 1\n2 2 2\n")
        Path("b.mtx").write_text("%%MatrixMarket matrix array real general\n2 1\n5\n4\n")
        self.run_program("solve", "a.mtx", "--rhs", "b.mtx", "--damp", 2, "--output", "x.mtx")
        for value in vector("x.mtx"):
            self.assertAlmostEqual(value, 1)

    def test_damped_wide_system_is_a_fit_with_a_normal_residual_and_blocks_of_columns(self):
        Path("a.mtx").write_text(BANNER + "2 3 3\n1 1 1\n2 2 2\n1 3 2\n")
        Path("b.mtx").write_text("%%MatrixMarket matrix array real general\n2 1\n9\n4\n")
        Path("parts.txt").write_text("0\n0\n1\n")
        report = self.report("solve", "a.mtx", "--rhs", "b.mtx", "--damp", 2, "--partition", "parts.txt",
                             "--output", "x.mtx")
        self.assertEqual(report["blocks"], 2)
        self.assertLess(report["normal_residual"], 1e-8)
        for value, wanted in zip(vector("x.mtx"), (1, 1, 2), strict=True):
            self.assertAlmostEqual(value, wanted)

    def test_block_of_only_an_empty_row_is_solved(self):
        Path("b.mtx").write_text("%%MatrixMarket matrix array real general\n3 1\n2\n4\n0\n")
        Path("parts.txt").write_text("0\n0\n1\n")
        for columns in (3, 4):
            Path("a.mtx").write_text(BANNER + f"3 {columns} 3\n1 1 1\n2 2 2\n1 3 1\n")
            for ranks in (1, 2):
                self.report("solve", "a.mtx", "--rhs", "b.mtx", "--partition", "parts.txt", "--output", "x.mtx",
                            ranks=ranks)
                x = vector("x.mtx")
                self.assertAlmostEqual(x[0] + x[2], 2)
                self.assertAlmostEqual(x[1], 2)

    def test_partition_and_spectrum_describe_the_same_blocks(self):
        first, second = (self.report(command, SMALL) for command in ("partition", "spectrum"))
        self.assertEqual(first["inter_block_inner_product"], second["inter_block_inner_product"])
        self.assertGreater(first["blocks"], 1)

    def write_archive(self):
        os.mkdir("m")
        Path("m/m.mtx").write_text(BANNER + "2 2 2\n1 1 2\n2 2 4\n")
        Path("m/m_b.mtx").write_text("%%MatrixMarket matrix array real general\n2 1\n6\n2\n")
        with tarfile.open("packed", "w:gz") as archive:
            archive.add("m")

    def test_archives_and_pipes_are_recognized_by_content(self):
        self.write_archive()
        self.run_program("solve", "packed", "--output", "x.mtx")
        self.assertEqual([round(value, 12) for value in vector("x.mtx")], [3, 0.5])
        self.assertEqual(self.report("solve", "/dev/stdin", input=Path("m/m.mtx").read_text())["n"], 2)

    def test_damaged_gzip_is_refused(self):
        self.write_archive()
        whole = gzip.compress(Path("m/m.mtx").read_bytes())
        for damaged in (whole[:-3], whole[:-8] + b"\0" * 8, Path("packed").read_bytes()[:-8] + b"\0" * 8):
            Path("damaged").write_bytes(damaged)
            self.refuses("the gzip stream is damaged", "solve", "damaged")

    def test_arrow_matrix_takes_modest_memory(self):
        """Trilinos issue 9923: one dense row exhausted the memory."""
        n = 30000
        entries = [f"{i} {i} 4\n{i} {n} 1\n{n} {i} -0.5\n" for i in range(1, n)]
        Path("arrow.mtx").write_text(f"{BANNER}{n} {n} {3 * n - 2}\n{''.join(entries)}{n} {n} 1\n")
        for blocks in (0, 4):
            self.assertLess(max(self.report("solve", "arrow.mtx", "--blocks", blocks)["peak_memory_mb"]), 300)

    def test_bad_input_is_named_once_on_any_number_of_ranks(self):
        Path("range.mtx").write_text(BANNER + "2 2 2\n1 1 2\n3 2 4\n")
        Path("empty.mtx").write_text(BANNER + "2 2 2\n1 1 2\n1 2 4\n")
        Path("short.txt").write_text("1\n2\n")
        self.refuses("range.mtx:4: row index 3 is outside the 2 x 2 matrix", "solve", "range.mtx", ranks=3)
        self.refuses("row 2 is empty", "solve", "empty.mtx", ranks=3)
        self.refuses("short.txt:2: wrong length", "solve", SMALL, "--rhs", "short.txt", ranks=2)
        self.refuses("absent.mtx: cannot be opened", "solve", "absent.mtx")
        self.refuses('did you mean "Maximum Iterations"?', "solve", SMALL, "--set", "Iteration/Maximum Iteratons=3")
        self.refuses("is not a generated problem", "solve", "gallery:poisson:10")
        self.refuses("see cimmino --help", "solve", SMALL, "--frobnicate")
        self.refuses("give a command")


main()
