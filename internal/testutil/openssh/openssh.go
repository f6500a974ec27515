// Package openssh starts the real OpenSSH server for a test, with throw-away
// keys, as the user who runs the test.
package openssh

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/sshd"
	"github.com/nines/nines/internal/testutil/peers"
)

// Options set up a Server. The zero value will do.
type Options struct {
	// Address is the host:port to listen on; by default a free loopback port.
	Address string
	// Config is lines of sshd_config, which win over the defaults.
	Config []string
	// Env is NAME=value for its sessions. HOME and TMPDIR are Server.Dir.
	Env []string
	// Command, unless nil, makes sshd's command, as for another namespace.
	Command func(name string, args ...string) *exec.Cmd
}

// Server is an OpenSSH server that ends with its test.
type Server struct {
	// Address is its host:port, and User the account that it lets in.
	Address, User string
	// IdentityFile is the key that it accepts, and KnownHosts trusts it. To let
	// another key in, append it to AuthorizedKeys.
	IdentityFile, KnownHosts, AuthorizedKeys string
	// Dir holds those files, its host_key and its log, and is the sessions' home.
	Dir string

	t       testing.TB
	options Options
	program string
	daemon  *exec.Cmd
	ended   chan struct{}
}

// Start returns once the server answers. Without OpenSSH, or as a user whom it
// does not let in, the test is skipped.
func Start(t testing.TB, options Options) *Server {
	t.Helper()
	if os.Geteuid() != 0 {
		tryLogin(t)
	}
	return start(t, options)
}

// tryLogin skips the test for an account that is locked or has no shell, as a
// build service's may be.
func tryLogin(t testing.TB) {
	t.Helper()
	s := start(t, Options{})
	defer s.Stop()
	client, err := remote.New("openssh", s.Host(), remote.Options{})
	require.NoError(t, err)
	defer client.Close()
	if _, err := client.Run(t.Context(), "true"); err != nil {
		peers.Missing(t, "needs an account that OpenSSH lets in: %v", err)
	}
}

func start(t testing.TB, options Options) *Server {
	t.Helper()
	program, dir := peers.Program(t, "sshd"), t.TempDir()
	account, err := user.Current()
	if err != nil {
		peers.Missing(t, "needs an account with a name: %v", err)
	}
	s := &Server{
		Address: options.Address, User: account.Username, Dir: dir, t: t, options: options, program: program,
		IdentityFile: filepath.Join(dir, "key"), KnownHosts: filepath.Join(dir, "known_hosts"), AuthorizedKeys: filepath.Join(dir, "key.pub"),
	}
	if s.Address == "" {
		s.Address = peers.FreeAddress(t)
	}
	if s.options.Command == nil {
		s.options.Command = exec.Command
	}
	if os.Geteuid() == 0 {
		require.NoError(t, os.MkdirAll("/run/sshd", 0o755)) // its service would make this
	}
	_, err = sshd.WriteKey(s.IdentityFile)
	require.NoError(t, err)
	hostKey, err := sshd.WriteKey(filepath.Join(dir, "host_key"))
	require.NoError(t, err)
	require.NoError(t, sshd.WriteKnownHosts(s.KnownHosts, s.Address, hostKey.PublicKey()))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "sshd_config"), []byte(s.config()), 0o600))
	t.Cleanup(s.Stop)
	s.Restart()
	return s
}

func (s *Server) config() string {
	// sshd takes the first of two values for a variable.
	variables := "SetEnv"
	for _, variable := range append(s.options.Env[:len(s.options.Env):len(s.options.Env)], "HOME="+s.Dir, "TMPDIR="+s.Dir) {
		variables += fmt.Sprintf(" %q", variable)
	}
	return strings.Join(s.options.Config, "\n") + fmt.Sprintf(`
ListenAddress %s
HostKey %q
AuthorizedKeysFile %q
%s
PidFile none
StrictModes no
UsePAM no
PasswordAuthentication no
KbdInteractiveAuthentication no
PermitUserRC no
`, s.Address, filepath.Join(s.Dir, "host_key"), s.AuthorizedKeys, variables)
}

// Host returns the stanza that reaches the server. It reads nothing in ~/.ssh.
func (s *Server) Host() remote.Host {
	return remote.Host{
		SSH: secret.Plain(s.User + "@" + s.Address), SSHConfig: secret.Plain(os.DevNull),
		IdentityFile: secret.Plain(s.IdentityFile), KnownHosts: secret.Plain(s.KnownHosts),
	}
}

// YAML returns Host as a scenario file would have it.
func (s *Server) YAML() string {
	return fmt.Sprintf("{ssh: %q, identity_file: %q, known_hosts: %q, ssh_config: %q}", s.User+"@"+s.Address, s.IdentityFile, s.KnownHosts, os.DevNull)
}

// Log returns what the server has logged since it last started.
func (s *Server) Log() string {
	log, _ := os.ReadFile(filepath.Join(s.Dir, "log"))
	return string(log)
}

// Stop ends the listener. Sessions go on until their clients hang up.
func (s *Server) Stop() {
	if s.daemon != nil {
		_ = s.daemon.Process.Kill()
		<-s.ended
		s.daemon = nil
	}
}

// Restart starts the listener again, at the same address and with the same key.
func (s *Server) Restart() {
	s.t.Helper()
	s.Stop()
	log := filepath.Join(s.Dir, "log")
	require.NoError(s.t, os.WriteFile(log, nil, 0o600))
	daemon, ended := s.options.Command(s.program, "-D", "-f", filepath.Join(s.Dir, "sshd_config"), "-E", log), make(chan struct{})
	require.NoError(s.t, daemon.Start())
	s.daemon, s.ended = daemon, ended
	go func() {
		_ = daemon.Wait()
		close(ended)
	}()
	_, port, _ := net.SplitHostPort(s.Address)
	peers.Await(s.t, "sshd to listen", func() bool {
		select {
		case <-ended:
			s.t.Fatalf("sshd ended: %s", s.Log())
		case <-time.After(time.Millisecond):
		}
		return strings.Contains(s.Log(), " port "+port+".")
	})
}
