//go:build unix

package remote_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/sshd"
	"github.com/nines/nines/internal/testutil/openssh"
	"github.com/nines/nines/internal/testutil/peers"
)

var plain = secret.Plain

// TestMain keeps the tests from the real ~/.ssh and the real agent.
func TestMain(m *testing.M) {
	_, _ = os.Setenv("HOME", os.DevNull), os.Unsetenv("SSH_AUTH_SOCK")
	os.Exit(m.Run())
}

func embedded(t testing.TB, options sshd.Options) *sshd.Server {
	t.Helper()
	server, err := sshd.Start(options)
	require.NoError(t, err)
	t.Cleanup(server.Close)
	return server
}

func open(t testing.TB, host remote.Host) *remote.Client {
	t.Helper()
	client, err := remote.New("lab", host, remote.Options{})
	require.NoError(t, err)
	t.Cleanup(client.Close)
	return client
}

func wantOutput(t testing.TB, client *remote.Client, script, want string) {
	t.Helper()
	if got, err := client.Run(t.Context(), script); err != nil || got != want {
		t.Errorf("%.80s: got %.200q, %v; want %.200q", script, got, err, want)
	}
}

// wantFailure checks why a host cannot be used, and whether that is final.
func wantFailure(t testing.TB, host remote.Host, refused bool, parts ...string) error {
	t.Helper()
	client, err := remote.New("lab", host, remote.Options{})
	if err == nil {
		defer client.Close()
		_, err = client.Connect(t.Context())
	}
	if failure, ok := errors.AsType[*remote.ConnectionError](err); !ok || failure.Refused != refused {
		t.Fatalf("got %v, want a ConnectionError with Refused = %v", err, refused)
	}
	for _, part := range append(parts, "host lab") {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("the error lacks %q: %v", part, err)
		}
	}
	return err
}

func write(t testing.TB, path, content string) string {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(t, os.WriteFile(path, []byte(content), 0o700))
	return path
}

func read(path string) string {
	content, _ := os.ReadFile(path)
	return strings.TrimSpace(string(content))
}

// everywhere runs a test locally, on the embedded server and on OpenSSH, whose
// sh is then bash.
func everywhere(t *testing.T, test func(t *testing.T, client *remote.Client)) {
	t.Run("local", func(t *testing.T) { test(t, open(t, remote.Host{Local: true})) })
	t.Run("embedded", func(t *testing.T) { test(t, open(t, embedded(t, sshd.Options{}).Host())) })
	t.Run("openssh", func(t *testing.T) {
		bin := t.TempDir()
		require.NoError(t, os.Symlink(peers.Program(t, "bash"), filepath.Join(bin, "sh")))
		test(t, open(t, openssh.Start(t, openssh.Options{Config: []string{"MaxSessions 1"}, Env: []string{"PATH=" + bin + ":/usr/bin:/bin"}}).Host()))
	})
}

func TestCommandsAreIndependent(t *testing.T) {
	const awkward = "it's \"$(a)\" `b` \\ * \n\tnaïve"
	everywhere(t, func(t *testing.T, client *remote.Client) {
		wantOutput(t, client, "printf %s "+remote.Quote(awkward), awkward)
		wantOutput(t, client, "echo out; echo error >&2; cat", "out\nerror")
		wantOutput(t, client, "x=1; set -e; cd /; exec true", "")
		wantOutput(t, client, "printf '%9999s\\n' long", "(a line of 9999 bytes)")
		if _, err := client.Run(t.Context(), "if ("); err == nil {
			t.Error("a syntax error passed")
		}
		_, err := client.Run(t.Context(), "printf '\\033[2Jno such unit'; exit 5")
		if exit, ok := errors.AsType[*remote.ExitError](err); !ok || exit.Status != 5 || err.Error() != "on host lab: exit status 5: [2Jno such unit" {
			t.Errorf("got %q", err)
		}
		wantOutput(t, client, `echo "x=$x"`, "x=")
	})
}

func TestManyCommandsRunAtOnce(t *testing.T) {
	everywhere(t, func(t *testing.T, client *remote.Client) {
		const commands = 15 // OpenSSH allows 10 sessions by default
		dir := t.TempDir()
		var group sync.WaitGroup
		for i := range commands {
			group.Go(func() {
				wantOutput(t, client, fmt.Sprintf(`cd %s; : >%d; until set -- *; [ $# = %d ]; do sleep 0.1; done; echo %[2]d`, remote.Quote(dir), i, commands), strconv.Itoa(i))
			})
		}
		group.Wait()
	})
}

func TestBackgroundChildNeitherBlocksNorDies(t *testing.T) {
	everywhere(t, func(t *testing.T, client *remote.Client) {
		dir := t.TempDir()
		wantOutput(t, client, "cd "+remote.Quote(dir)+`; (while [ -d "$PWD" ] && [ ! -e go ]; do sleep 0.05; done; echo a; sleep 0.05; echo b; echo alive >result) & echo started`, "started")
		client.Close()
		write(t, filepath.Join(dir, "go"), "")
		peers.Await(t, "the child", func() bool { return read(filepath.Join(dir, "result")) == "alive" })
	})
}

func TestCancelledCommandIsKilledWithItsChildren(t *testing.T) {
	everywhere(t, func(t *testing.T, client *remote.Client) {
		file := filepath.Join(t.TempDir(), "pid")
		ctx, cancel := context.WithCancel(t.Context())
		result := make(chan error)
		go func() {
			_, err := client.Run(ctx, "sh -c 'sleep 600 & echo $! >\"$0\"; wait' "+remote.Quote(file)+"; true")
			result <- err
		}()
		peers.Await(t, "the command", func() bool { return read(file) != "" })
		cancel()
		if err := <-result; !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
		pid, _ := strconv.Atoi(read(file))
		peers.Await(t, "its death", func() bool {
			return syscall.Kill(pid, 0) != nil || strings.Contains(read(fmt.Sprintf("/proc/%d/stat", pid)), ") Z")
		})
		wantOutput(t, client, "echo next", "next")
	})
}

func TestOutputIsBounded(t *testing.T) {
	output, err := open(t, remote.Host{Local: true}).Run(t.Context(), `i=0; while [ $((i += 1)) -le 80 ]; do printf '%999s\n' $i; done`)
	if err != nil || len(output) > 64<<10 || len(output)%1000 != 999 || !strings.HasSuffix(output, " 80") {
		t.Errorf("got %d bytes, %v", len(output), err)
	}
}

func TestTerminalSignalsMissLocalCommands(t *testing.T) {
	output, err := open(t, remote.Host{Local: true}).Run(t.Context(), "echo $$")
	require.NoError(t, err)
	pid, _ := strconv.Atoi(output)
	if group, err := syscall.Getpgid(pid); err != nil || group == syscall.Getpgrp() {
		t.Errorf("the shell is in our process group (%v)", err)
	}
}

func TestLocalShellIsStartedAgain(t *testing.T) {
	client := open(t, remote.Host{Local: true})
	_, _ = client.Run(t.Context(), "kill $$") // its own shell
	peers.Await(t, "a new shell", func() bool {
		_, err := client.Run(t.Context(), "true")
		return err == nil
	})
}

func TestHostKeysThatCannotWork(t *testing.T) {
	for want, host := range map[string]remote.Host{
		"not both":               {Local: true, SSH: plain("a.example")},
		"no SSH settings":        {Local: true, IdentityFile: plain("key")},
		"needs ssh":              {Sudo: true},
		"as {env: NAME}":         {SSH: plain("a.example"), Password: plain("hunter2")},
		"no port from 1":         {SSH: plain("a.example:0")},
		"not [user@]host[:port]": {SSH: plain("ssh a.example")},
	} {
		if err := host.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
