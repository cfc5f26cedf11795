"""The module inside someone else's process: threads, forks, signals, the environment and the exit."""

import os
import signal
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import cimmino
import numpy as np
from processes import PRELUDE, SWEEPS, ScriptTest, line, plain_environment

MPIEXEC = [os.environ["MPIEXEC"], "-n", "2"]


class Threads(ScriptTest):
    def test_each_thread_of_a_shared_solver_gets_its_own_tolerance(self):
        a, b = line(300), np.ones(300)
        solver = cimmino.Solver(a, SWEEPS)
        tolerances = [1e-2, 1e-12, None] * 60
        with ThreadPoolExecutor(3) as threads:
            answers = list(threads.map(lambda tol: solver.solve(b, tol), tolerances))
        for tol, (x, result) in zip(tolerances, answers):
            self.assertEqual(result.parameters["Iteration"]["Convergence Tolerance"], tol or 1e-8)
            self.assertLessEqual(np.linalg.norm(a @ x - b), (tol or 1e-8) * np.linalg.norm(b))

    def test_vectors_never_meet_another_threads_larger_matrix(self):
        solver = cimmino.Solver(line(5))

        class Late:
            """A guess that is read after b has been checked."""
            def __array__(self, *_, **__):
                solver.update(line(5000))
                return np.zeros(5)

        self.assertRaisesRegex(ValueError, "do not fit", solver.solve, np.ones(5), x0=Late())

    def test_a_callback_may_use_another_solver_but_not_its_own(self):
        solver, other, b = cimmino.Solver(line(50), SWEEPS), cimmino.Solver(line(50)), np.ones(50)
        inner = []
        self.assertTrue(solver.solve(b, callback=lambda *_: inner.append(other.solve(b)[1].converged))[1].converged)
        self.assertEqual(set(inner), {True})
        self.assertRaisesRegex(ValueError, "own callback", solver.solve, b, callback=lambda *_: solver.solve(b))

    def test_ctrl_c_ends_the_wait_for_another_threads_solve(self):
        self.assertEqual(self.output("""
            import cimmino
            signal.signal(signal.SIGINT, signal.default_int_handler)
            inside = threading.Event()
            options = dict(workers=1, callback=lambda *_: inside.set())
            threading.Thread(target=cimmino.solve, args=endless(), kwargs=options, daemon=True).start()
            inside.wait()
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                small_solve()
            except KeyboardInterrupt:
                print("interrupted")""", is_solving=True), "interrupted")

    def test_sigterm_during_metis_on_another_thread_reaches_the_application(self):
        script = """
            import cimmino
            {handler}
            def has_metis_handler():
                return "SigCgt" in (text := open("/proc/self/status").read()) and \\
                    int(text.split("SigCgt:")[1].split()[0], 16) >> (signal.SIGABRT - 1) & 1
            parameters = {{"Partition/Number of Blocks": 64, "Partition/Backend": "METIS", "Projection/Form": "Gram"}}
            solver = cimmino.Solver(cube(30), parameters, workers=1)
            thread = threading.Thread(target=lambda: print(solver.solve(np.ones(27000), 1e-2)[1].status))
            thread.start()
            while not has_metis_handler():
                assert thread.is_alive()
            os.kill(os.getpid(), signal.SIGTERM)
            thread.join()"""
        self.output(script.format(handler=""), status=-signal.SIGTERM)
        handler = "signal.signal(signal.SIGTERM, lambda *_: print('handled'))"
        self.assertEqual(sorted(self.output(script.format(handler=handler)).split()), ["converged", "handled"])


class Environment(ScriptTest):
    def test_it_is_left_as_it_was_and_a_child_mpiexec_works(self):
        allowed = {name: value for name, value in os.environ.items()
                   if "_ROOT" in name or name == "OMPI_MCA_btl" or "oversubscribe" in name + value}
        self.assertEqual(self.output(f"""
            import subprocess
            before = set(subprocess.check_output("env").split())
            small_solve(), small_solve(workers=2)
            assert set(subprocess.check_output("env").split()) == before
            child = "from mpi4py import MPI; print(MPI.COMM_WORLD.allreduce(1), end='')"
            subprocess.run([*{MPIEXEC}, sys.executable, "-c", child], check=True)""",
                                     env=plain_environment(**allowed)), "22")

    def test_the_heap_is_left_alone_unless_asked(self):
        for parameters, used in (({}, False), ({"Heap Reserve": np.True_}, True), ({"Heap Reserve": np.False_}, False)):
            self.assertIs(cimmino.solve(line(9), np.ones(9), parameters=parameters)[1].parameters["Heap Reserve"], used)


class Exit(ScriptTest):
    def test_earlier_exit_handlers_still_have_mpi_and_their_solvers(self):
        script = """
            import atexit
            def last():
                from mpi4py import MPI
                os.write(1, b"%d" % MPI.COMM_WORLD.allreduce(solver.solve(np.ones(9))[1].converged + 0))
            atexit.register(last)
            import cimmino
            solver = cimmino.Solver(line(9))"""
        self.assertEqual(self.output(script), "1")
        self.assertEqual(self.output(MPIEXEC + self.python(script), env=os.environ), "22")

    def test_a_daemon_thread_in_a_solve_does_not_spoil_it(self):
        script = """
            {first}
            import cimmino
            idle = cimmino.Solver(line(9))
            arguments = {arguments}
            before = time.process_time()
            for _ in range(2):
                threading.Thread(target=cimmino.solve, args=arguments, kwargs={options}, daemon=True).start()
            wait_until(lambda: time.process_time() - before + processor_seconds(descendants(os.getpid())) > 1)
            print("end")
            sys.exit(7)"""
        factoring = "cube(56), np.ones(56 ** 3), None, None, FACTORS"
        for first, arguments, options in [
                ("", "endless()", "dict(workers=1)"), ("from mpi4py import MPI", "endless()", "dict(workers=1)"),
                ("", "endless()", "dict(workers=1, callback=lambda *_: time.sleep(0.001))"),
                ("", factoring, "dict(workers=1)"), ("", factoring, "dict(workers=2)")]:
            with self.subTest(first=first, arguments=arguments, options=options):
                process = self.start(script.format(first=first, arguments=arguments, options=options), env=os.environ)
                self.assertEqual(self.finish(process, 7, is_solving=True), "end")


class Forks(ScriptTest):
    def from_file(self, script):
        """The start methods but "fork" import the main script again."""
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "main.py").write_text(PRELUDE + script)
            return self.output([*self.python("")[:2], f"{folder}/main.py"])

    def test_multiprocessing_works_under_each_start_method_before_and_after_a_solve(self):
        self.assertEqual(self.from_file("""
import cimmino, multiprocessing
def default_ranks(_):
    return small_solve(), cimmino._inputs.ranks_of(None), small_solve(workers=2)
if __name__ == "__main__":
    for _ in range(2):
        for method in ("fork", "forkserver", "spawn"):
            with multiprocessing.get_context(method).Pool(2) as pool:
                assert pool.map(default_ranks, range(2)) == [(1, 1, 2)] * 2
        print(small_solve(), small_solve(workers=2))"""), "1 2\n1 2")

    @unittest.skipUnless(find_spec("joblib"), "joblib is not installed")
    def test_joblib_works_under_each_backend(self):
        self.assertEqual(self.from_file("""
import cimmino, joblib
if __name__ == "__main__":
    for _ in range(2):
        for backend in ("loky", "multiprocessing", "threading"):
            parallel = joblib.Parallel(2, backend=backend)
            assert parallel(joblib.delayed(small_solve)() for _ in range(4)) == [1] * 4
            defaults = parallel(joblib.delayed(cimmino._inputs.ranks_of)(None) for _ in range(2))
            assert defaults == [int(backend != "threading")] * 2
        print(small_solve(workers=2))"""), "2\n2")

    def test_a_child_forked_during_a_solve_works_or_fails_at_once(self):
        script = """
            import cimmino
            inside, forked = threading.Event(), threading.Event()
            options = dict(workers={workers}, callback=lambda *_: inside.set() or forked.wait())
            thread = threading.Thread(target=cimmino.solve, args=(line(99), np.ones(99)), kwargs=options)
            idle = cimmino.Solver(line(9))
            thread.start()
            inside.wait()
            if os.fork() == 0:
                try:
                    print(small_solve())
                except RuntimeError as error:
                    print(error)
                sys.exit()
            assert os.wait()[1] == 0
            forked.set()"""
        self.assertIn("forked while another thread was inside Cimmino",
                      self.output(script.format(workers=1), is_solving=True))
        self.assertEqual(self.output(script.format(workers=2), is_solving=True), "1")

    def test_a_child_leaves_its_parents_factors_on_disk_alone(self):
        with tempfile.TemporaryDirectory() as folder:
            self.output(f"""
                import cimmino, glob
                a, b = cube(24), np.ones(24 ** 3)
                parameters = FACTORS | {{"Projection/Solver": "MUMPS", "Projection/Compression": 0, "Reuse": "None"}}
                needed = cimmino.solve(a, b, parameters=parameters, workers=1)[1].forecast_memory_mb
                solver = cimmino.Solver(a, parameters | {{"Memory Budget": 0.9 * needed, "Scratch Folder": {folder!r}}},
                                        workers=1)
                solver.solve(b)
                files = glob.glob({folder!r} + "/*/*")
                for changed in (None, a + sp.eye(24 ** 3), a + sp.eye(24 ** 3, k=2)):
                    if os.fork() == 0:
                        if changed is not None:
                            solver.update(changed)
                        assert solver.solve(b)[1].plan[-1]["solver"] == "MUMPS, out of core"
                        del solver
                        sys.exit()
                    assert os.wait()[1] == 0 and files and glob.glob({folder!r} + "/*/*") == files
                    assert solver.solve(np.random.rand(24 ** 3))[1].converged""")

    def test_a_child_of_one_of_several_ranks_is_refused(self):
        self.assertEqual(self.output(MPIEXEC + self.python("""
            import cimmino
            if os.fork() == 0:
                try:
                    small_solve()
                except RuntimeError as error:
                    print(error, flush=True)
                os._exit(0)
            os.wait(), small_solve()"""), env=os.environ).count("forked from one rank of an MPI job"), 2)


unittest.main()
