"""The Debian package, unpacked outside the checkout."""
import pathlib
import subprocess
import unittest

from harness import PROGRAM, ROOT, SANITIZED, Case

PROJECT = f"""
cmake_minimum_required(VERSION 3.22)
project(outside CXX)
find_package(breakwatch 0.1 REQUIRED)
add_executable(outside "{ROOT}/examples/library/find_break.cc")
target_link_libraries(outside PRIVATE breakwatch::detectors)
"""


@unittest.skipIf(SANITIZED, "nobody packages a sanitized build")
class Package(Case):
    def output_of(self, *command):
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def test_the_program_runs_and_an_outside_project_links_the_library(self):
        self.output_of("cpack", "--config", pathlib.Path(PROGRAM).parent / "CPackConfig.cmake")
        (package,) = self.folder.glob("breakwatch_*.deb")
        depends = self.output_of("dpkg-deb", "--field", package, "Depends")
        for library in ("libzmq5", "libsqlite3-0", "libprotobuf", "libcurl4", "libnats", "procps"):
            self.assertIn(library, depends)
        self.output_of("lintian", "--fail-on", "error", package)
        for script in ("postinst", "prerm"):
            self.assertNotRegex(self.output_of("dpkg-deb", "--info", package, script),
                                r"systemctl .*(start|stop|--now)")
        self.output_of("dpkg-deb", "--extract", package, "root")
        usr = self.folder / "root" / "usr"
        self.assertIn("The level of nile fell", self.output_of(usr / "bin/breakwatch", "demo"))
        self.output_of(usr / "bin/breakwatch", "check", usr / "share/breakwatch/breakwatch.yaml")
        self.assertTrue((usr / "share/breakwatch/grafana.json").exists())
        self.output_of("protoc", "-I", usr / "include", "--python_out=.",
                       "breakwatch/v1/control.proto")
        self.assertIn("ExecStart=/usr/bin/breakwatch serve",
                      (usr / "lib/systemd/system/breakwatch.service").read_text())
        self.assertIn("dygraphs", (usr / "share/doc/breakwatch/copyright").read_text())
        self.assertTrue(list(usr.glob("share/man/man1/breakwatch.1*")))

        self.write("CMakeLists.txt", PROJECT)
        self.output_of("cmake", "-B", "build", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={usr}")
        self.output_of("cmake", "--build", "build")
        self.assertIn("verdict: segmented_trend", self.output_of("build/outside"))
