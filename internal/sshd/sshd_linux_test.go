package sshd

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/testutil/peers"
)

func TestNothingOutlivesAKilledServer(t *testing.T) {
	if os.Getenv("NINES_TEST_SERVE") != "" {
		serveUntilKilled(t)
	}
	server := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	server.Env = append(os.Environ(), "NINES_TEST_SERVE=1")
	_, _ = server.StdinPipe()
	output, _ := server.StdoutPipe()
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	line, _ := bufio.NewReader(output).ReadString('\n')
	_, _ = server.Process.Kill(), server.Wait()
	report := strings.Split(strings.TrimSpace(line), ",")
	if len(report) != 4 || report[0] != "hello" || report[1] != "/" {
		t.Fatalf("the server said %q", line)
	}
	peers.Await(t, "its child and its folder to go", func() bool {
		stat, err := os.ReadFile("/proc/" + report[2] + "/stat")
		_, gone := os.Stat(report[3])
		return gone != nil && (err != nil || strings.Contains(string(stat), ") Z"))
	})
}

func serveUntilKilled(t *testing.T) {
	server, err := Start(Options{Dir: "/", Env: []string{"GREETING=hello"}})
	if err != nil {
		t.Fatal(err)
	}
	client, err := remote.New("lab", server.Host(), remote.Options{})
	if err != nil {
		t.Fatal(err)
	}
	output, _ := client.Run(t.Context(), `trap '' TERM; setsid sleep 600 & echo "$GREETING,$PWD,$!,$TMPDIR"`)
	fmt.Println(output)
	_, _ = os.Stdin.Read(make([]byte, 1))
	os.Exit(1)
}
