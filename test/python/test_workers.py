"""Worker ranks, from Python and from the program: the same answers, and nothing left behind."""

import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import unittest
from functools import partial
from pathlib import Path

import cimmino
import numpy as np
import scipy.sparse as sp

import elements
from processes import (SWEEPS, ScriptTest, busy_workers, cube, descendants, endless, have_slept, is_alive, line,
                       listening, plain_environment, small_solve, wait_until)

PROGRAM = os.environ["CIMMINO"]
MPIEXEC = [os.environ["MPIEXEC"], "-n"]
SMALL = [PROGRAM, "solve", "gallery:convection2d:12", "--quiet", "--report", "-"]
FACTORING = [PROGRAM, "solve", "gallery:convection3d:56", "--blocks", "1", "--set", "Projection/Precision=Double",
             "--quiet", "--report", "-"]
FACTORING_SCRIPT = """
    import cimmino
    signal.signal(signal.SIGINT, signal.default_int_handler)
    solver = cimmino.Solver(cube(56), FACTORS, workers=2)
    try:
        solver.solve(np.ones(56 ** 3))
    except (KeyboardInterrupt, RuntimeError) as error:
        print(repr(error), flush=True)
    solver.update(line(50))
    result = solver.solve(np.ones(50))[1]
    assert result.converged and result.ranks == 2"""


def leftovers():
    return {path for folder in ("/dev/shm", "/tmp") for path in Path(folder).glob("cimmino-??????")}


class Answers(ScriptTest):
    def test_every_kind_of_system_gives_the_answer_and_the_keys_of_one_rank(self):
        square = cube(6)
        for a in (square, square + 1j * sp.eye(216, k=3), square[:150], square[:, :151], line(1)):
            one, three = cimmino.Solver(a, workers=1), cimmino.Solver(a, workers=3)
            for trans in "NTH":
                b = np.random.default_rng(1).random((a.shape[trans != "N"], 2))
                (expected, alone), (x, result) = one.solve(b, 1e-11, trans=trans), three.solve(b, 1e-11, trans=trans)
                np.testing.assert_allclose(x, expected, atol=1e-8)
                self.assertEqual((alone.ranks, result.ranks, list(result), result.nnz), (1, 3, list(alone), alone.nnz))
                self.assertEqual(result.parameters["Iteration"]["Convergence Tolerance"], 1e-11)

    def test_workers_and_their_set_up_are_kept(self):
        solver, b = cimmino.Solver(cube(8), workers=2), np.ones(512)
        x, first = solver.solve(b)
        started = descendants(os.getpid())
        self.assertEqual(solver.solve(2 * b)[1].seconds["factor"], first.seconds["factor"])
        self.assertEqual(solver.solve(b, x0=x)[1].iterations, 0)
        solver.update(2 * cube(8))
        np.testing.assert_allclose(solver.solve(b)[0], x / 2)
        np.testing.assert_allclose(solver.inverse().H @ (cube(8).T @ b), b / 2)
        solver.set_parameters({"Partition/Number of Blocks": 1})
        np.testing.assert_allclose(solver.aslinearoperator() @ b, x / 2, rtol=1e-4)
        self.assertEqual((small_solve(workers=2), descendants(os.getpid())), (2, started))
        wait_until(partial(have_slept, started, {}))  # Idle workers neither spin nor poll.

    def test_callbacks_notes_and_errors_are_the_same(self):
        singular = sp.block_diag([line(20), np.ones((2, 2))])
        outcomes = []
        for workers in (1, 2):
            seen = []
            with self.assertWarnsRegex(cimmino.ConvergenceWarning, "interrupted"):
                result = cimmino.solve(*endless(), workers=workers, callback=lambda k, _: seen.append(k) or k < 3)[1]
            self.assertEqual(seen, list(range(1, result.iterations + 1)))
            self.assertRaises(ZeroDivisionError, cimmino.solve, line(90), np.ones(90), parameters=SWEEPS,
                              workers=workers, callback=lambda *_: 1 / 0)
            with self.assertWarnsRegex(cimmino.ConvergenceWarning, "singular"):
                self.assertIn("singular", " ".join(cimmino.solve(singular, np.arange(22), workers=workers)[1].notes))
            for a, b in ((line(9), np.r_[np.ones(8), np.nan]), (sp.diags(np.r_[np.ones(8), 0]), np.ones(9))):
                with self.assertRaises(ValueError) as caught:
                    cimmino.solve(a, b, workers=workers)
                outcomes.append(repr(caught.exception))
        self.assertEqual(outcomes[:2], outcomes[2:])

    def test_the_program_writes_what_it_does_under_mpiexec(self):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "parts.txt").write_text("".join(f"{row // 36}\n" for row in range(144)))
            for flags in (["--transpose"], ["--partition", "parts.txt"]):
                ours, theirs = (json.loads(self.output([*start, *SMALL, "--ranks", "2", *flags, "--output", name],
                                                       env=os.environ, cwd=folder))
                                for start, name in (([], "ours.npy"), ([*MPIEXEC, "2"], "theirs.npy")))
                self.assertEqual(list(ours), list(theirs))
                for key in ("status", "plan", "parameters", "notes", "nnz", "transposed", "communication"):
                    self.assertEqual(ours[key], theirs[key])
                self.assertEqual((ours["ranks"], ours["parameters"]["Heap Reserve"]), (2, True))
                np.testing.assert_allclose(np.load(f"{folder}/ours.npy"), np.load(f"{folder}/theirs.npy"))

    def test_bad_counts(self):
        for error, workers in ((ValueError, 0), (ValueError, -1), (ValueError, 10 ** 9), (TypeError, 1.5)):
            self.assertRaises(error, small_solve, workers=workers)
            self.output([*SMALL, "--ranks", str(workers)], status=2)


class Choice(ScriptTest):
    LARGE = [PROGRAM, "solve", "gallery:convection3d:40", *FACTORING[3:]]

    def ranks(self, command, **options):
        return json.loads(self.output(command, **options))["ranks"]

    def test_a_small_system_starts_no_worker(self):
        self.assertEqual(self.ranks(SMALL), 1)
        self.assertEqual(self.output("print(small_solve(), descendants(os.getpid()))"), "1 []")

    def test_a_slow_callback_is_no_reason_for_workers(self):
        self.assertEqual(self.output("""
            import cimmino
            options = dict(parameters=SWEEPS, callback=lambda *_: time.sleep(0.1))
            print(cimmino.solve(cube(16), np.ones(4096), 1e-12, **options)[1].ranks)"""), "1")

    def test_a_large_one_uses_the_cores_that_it_may(self):
        cores = os.sched_getaffinity(0)
        self.assertEqual(self.ranks(self.LARGE, env=plain_environment(OMP_NUM_THREADS="1")), 1)
        self.assertEqual(self.ranks(self.LARGE, preexec_fn=lambda: os.sched_setaffinity(0, {min(cores)})), 1)
        siblings = Path(f"/sys/devices/system/cpu/cpu{min(cores)}/topology/thread_siblings_list").read_text()
        if len(cores) > (1 if siblings.strip().isdigit() else 2):
            self.assertEqual(self.ranks(self.LARGE, env=plain_environment(OMP_NUM_THREADS="2")), 2)

    def test_a_launcher_or_a_communicator_decides(self):
        self.assertEqual(self.ranks([*MPIEXEC, "1", *SMALL, "--ranks", "2"], env=os.environ), 1)
        script = self.python("print(small_solve(workers=2))")
        self.assertEqual(self.output([*MPIEXEC, "1", *script], env=os.environ), "1")
        self.assertEqual(self.output("from mpi4py import MPI; print(small_solve(workers=2, comm=MPI.COMM_SELF))",
                                     env=os.environ), "1")

    def test_the_memory_budget_is_for_all_processes_together(self):
        a, b = cube(24), np.ones(24 ** 3)
        result = cimmino.solve(a, b, parameters={"Memory Budget": 90}, workers=2)[1]
        self.assertEqual((result.ranks, result.parameters["Memory Budget"]), (2, 90))
        self.assertLess(2 * result.forecast_memory_mb, 90)
        result = cimmino.solve(line(99), b[:99], parameters={"Memory Budget": 20}, workers=2)[1]
        self.assertEqual(result.ranks, 1)
        self.assertIn("Memory Budget has no room for 2 ranks", result.notes[-1])


class Endings(ScriptTest):
    def assertGone(self, workers):
        self.assertEqual(len(workers), 3)
        wait_until(lambda: not any(map(is_alive, workers)), 10)

    def test_ctrl_c_during_a_factorization_does_not_wait_for_it(self):
        for command in (FACTORING_SCRIPT, [*FACTORING, "--ranks", "2"]):
            process = self.start(command, start_new_session=True)
            workers = busy_workers(process.pid, 4)
            for rank in workers[1:]:
                os.kill(rank, signal.SIGSTOP)  # The factorization can now never end.
            os.killpg(process.pid, signal.SIGINT)  # As a terminal does.
            first = process.stdout.readline()
            if command is FACTORING_SCRIPT:
                self.assertEqual(first, "KeyboardInterrupt()\n")
                self.finish(process)
            else:
                report = json.loads(first + process.stdout.read())
                self.assertEqual((report["status"], report["n"], process.wait()), ("interrupted", 56 ** 3, 1))
            self.assertGone(workers)

    def test_the_workers_end_with_a_killed_parent(self):
        before = leftovers()
        for command in (FACTORING_SCRIPT, [*FACTORING, "--ranks", "2"]):
            process = self.start(command)
            workers = busy_workers(process.pid)
            process.kill()
            self.assertGone(workers)
        wait_until(lambda: leftovers() <= before, 10)

    def test_a_killed_worker_is_an_error_and_the_next_solve_works(self):
        for victim in range(3):
            process = self.start(FACTORING_SCRIPT)
            workers = busy_workers(process.pid)
            os.kill(workers[victim], signal.SIGKILL)
            self.assertIn("a worker was killed", self.finish(process))
            self.assertGone(workers)
        process = self.start([*FACTORING, "--ranks", "2"])
        os.kill(busy_workers(process.pid)[2], signal.SIGKILL)
        self.assertIn("a worker was killed", process.communicate(timeout=10)[1])
        self.assertEqual(process.returncode, 3)

    def test_workers_killed_between_solves_are_replaced(self):
        self.assertEqual(self.output("""
            import cimmino
            solver = cimmino.Solver(line(50), workers=2)
            x = solver.solve(np.ones(50))[0]
            workers = descendants(os.getpid())
            os.kill(workers[1], signal.SIGKILL)
            wait_until(lambda: not any(map(is_alive, workers)))
            again, result = solver.solve(np.ones(50))
            print(result.ranks, np.allclose(x, again))"""), "2 True")

    def test_a_forked_child_neither_disturbs_the_workers_nor_keeps_them_alive(self):
        process = self.start("""
            import cimmino
            solver = cimmino.Solver(line(50), workers=2)
            solver.solve(np.ones(50))
            workers = descendants(os.getpid())
            if os.fork() == 0:
                sys.exit(not solver.solve(np.ones(50))[1].converged)
            assert os.wait()[1] == 0 and solver.solve(np.ones(50))[1].converged
            assert descendants(os.getpid()) == workers
            if os.fork() == 0:
                sys.stdin.read()
                os._exit(0)
            print(*workers, flush=True)
            os.kill(os.getpid(), signal.SIGKILL)""", stdin=subprocess.PIPE)
        self.assertGone([int(pid) for pid in process.stdout.readline().split()])


class Surroundings(ScriptTest):
    def test_no_mpiexec_on_the_path_and_no_leave_for_root_is_needed(self):
        bare = plain_environment(PATH="/nonexistent")
        self.assertEqual(json.loads(self.output([*SMALL, "--ranks", "2"], env=bare))["ranks"], 2)
        self.assertEqual(self.output("print(small_solve(workers=2))", env=bare), "2")

    def test_a_tiny_or_full_dev_shm(self):
        isolated = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
        tiny = "mount -t tmpfs -o size=4k none /dev/shm && head -c 4096 /dev/zero > /dev/shm/full"
        if not shutil.which("unshare") or subprocess.run([*isolated, tiny], capture_output=True).returncode != 0:
            self.skipTest("this process may not have mounts of its own")
        report = json.loads(self.output([*isolated, f'{tiny} && exec "$@"', "sh", *SMALL, "--ranks", "2"]))
        self.assertEqual((report["status"], report["ranks"]), ("converged", 2))

    def test_workers_that_cannot_start_leave_one_core_and_a_note(self):
        script = """
            import cimmino, resource
            resource.setrlimit(resource.{limit}, ({value}, resource.getrlimit(resource.{limit})[1]))
            result = cimmino.solve(cube(9), np.ones(729), workers=2)[1]
            print(result.converged, result.ranks, *result.notes)"""
        for limit, value in (("RLIMIT_NOFILE", 4), ("RLIMIT_FSIZE", 1000)):
            self.assertRegex(self.output(script.format(limit=limit, value=value)), "^True 1 .*could not start: .")

    def test_the_supervisor_leaves_a_name_alone_once_it_has_given_it_up(self):
        process = self.start([*FACTORING, "--ranks", "2"])
        workers = busy_workers(process.pid)
        name = Path(re.findall(r"\S+/cimmino-\w{6}(?=/)", Path(f"/proc/{workers[1]}/maps").read_text())[0])
        name.mkdir()
        process.kill()
        wait_until(lambda: not any(map(is_alive, workers)), 10)
        name.rmdir()  # It raises if the folder has gone.

    def test_a_slurm_step_of_one_task_is_no_launcher(self):
        shell = plain_environment(SLURM_JOBID="7", SLURM_JOB_ID="7", SLURM_STEP_ID="0", SLURM_STEPID="0",
                                  SLURM_NODELIST="node", SLURM_PROCID="0", SLURM_NTASKS="4", SLURM_STEP_NUM_TASKS="1")
        for offered in ({}, {"PMI_RANK": "0", "PMI_SIZE": "1"}, {"PMIX_RANK": "0", "PMIX_NAMESPACE": "slurm.pmix.7.0"}):
            self.assertEqual(json.loads(self.output([*SMALL, "--ranks", "2"], env=shell | offered))["ranks"], 2)
        self.assertEqual(self.output("print(small_solve(), small_solve(workers=2))", env=shell), "1 2")

    def test_no_library_is_looked_for_in_the_working_folder(self):
        with tempfile.TemporaryDirectory() as folder:
            for name in ("libmetis.so.5", "libtrilinos_tpetra.so.13.2", "libmatio.so.11"):
                Path(folder, name).write_text("not a library")
            self.assertEqual(self.output("print(small_solve(workers=2))", cwd=folder), "2")
            self.assertEqual(json.loads(self.output([*SMALL, "--ranks", "2"], cwd=folder))["ranks"], 2)

    def test_nothing_is_open_to_other_users(self):
        process = self.start([*FACTORING, "--ranks", "2"])
        everyone = [process.pid, *busy_workers(process.pid)]
        opened = {os.readlink(link) for pid in everyone for link in Path(f"/proc/{pid}/fd").iterdir()}
        sockets = {name[8:-1] for name in opened if name.startswith("socket:")}
        unnamed = {fields[6] for fields in map(str.split, Path("/proc/net/unix").read_text().splitlines())
                   if len(fields) == 7}
        self.assertLessEqual(listening(everyone), {"loopback"})
        if cimmino._libraries.own_mpi().startswith("Open MPI v4"):  # Later ones need PMIx, which has only TCP.
            self.assertTrue(sockets and sockets <= unnamed, sockets - unnamed)
        mapped = [row for pid in everyone for row in Path(f"/proc/{pid}/maps").read_text().splitlines()]
        shared = [row for row in mapped if "rw-s" in row]
        self.assertTrue(shared and all(row.endswith("(deleted)") for row in shared), shared)


class Told(unittest.TestCase):
    def test_workers_get_the_structure(self):
        a, gradient, nodes = elements.eddy(8, 1e-3)
        result = cimmino.solve(a, a @ np.ones(a.shape[0]), parameters={"Strategy": "Multigrid"}, workers=2,
                               gradient=gradient, coordinates=nodes)[1]
        self.assertEqual((result.ranks, result.plan[-1]["form"]), (2, "Auxiliary spaces"))
        body = elements.solid(6, 6, 6)
        solver, b = cimmino.Solver(body.a, workers=2), body.a @ np.sin(np.arange(len(body.fields)))
        solver.solve(b)
        solver.set_structure(null_space=body.rigid_modes(), coordinates=body.xyz, fields=body.fields)
        x, result = solver.solve(b)
        self.assertEqual(result.ranks, 2)
        self.assertLess(abs(body.rigid_modes().T @ x).max(), 1e-10 * np.linalg.norm(x))


unittest.main(warnings="error")
