// Package peers lets a test ask for the real programs and privileges that it
// needs. Without them the test skips, or fails under NINES_REQUIRE_PEERS=1.
package peers

import (
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"testing"
	"time"
)

// Missing ends a test that lacks something of the machine's.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	lack := fmt.Sprintf(format, args...)
	if os.Getenv("NINES_REQUIRE_PEERS") == "1" {
		t.Fatalf("%s, and NINES_REQUIRE_PEERS=1", lack)
	}
	t.Skipf("%s (.ci/run installs the peers and runs this test)", lack)
}

// Program returns the absolute path of a peer program.
func Program(t testing.TB, name string) string {
	t.Helper()
	if runtime.GOOS != "linux" {
		Missing(t, "needs %s on Linux", name)
	}
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name), filepath.Join("/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, "needs %s, which is not installed", name)
	return ""
}

// Root ends the test unless it runs as root.
func Root(t testing.TB) {
	t.Helper()
	if os.Geteuid() != 0 {
		Missing(t, "needs root")
	}
}

// Overlap, called in TestMain, lets more parallel tests run at once than there
// are processors, for a package whose tests mostly wait. -parallel still wins.
func Overlap(tests int) {
	_ = flag.Set("test.parallel", strconv.Itoa(max(tests, runtime.GOMAXPROCS(0)))) // go test defines it
}

// FreeAddress returns a loopback host:port that nothing listens on, for a peer
// that cannot choose its own.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	return listener.Addr().String()
}

// Await waits for a condition, and fails the test if a generous time passes.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
