//go:build unix

package remote_test

import (
	"context"
	"crypto/rand"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/sshd"
	"github.com/nines/nines/internal/testutil/netns"
	"github.com/nines/nines/internal/testutil/openssh"
	"github.com/nines/nines/internal/testutil/peers"
)

// onBoth runs a test on a host of the embedded server, and on one of OpenSSH.
func onBoth(t *testing.T, test func(t *testing.T, host remote.Host)) {
	t.Run("embedded", func(t *testing.T) { test(t, embedded(t, sshd.Options{}).Host()) })
	t.Run("openssh", func(t *testing.T) { test(t, openssh.Start(t, openssh.Options{}).Host()) })
}

func address(host remote.Host) string {
	_, address, _ := strings.Cut(host.SSH.Literal, "@")
	return address
}

func newKey(t *testing.T) (string, ssh.Signer) {
	path := filepath.Join(t.TempDir(), "key")
	signer, err := sshd.WriteKey(path)
	require.NoError(t, err)
	return path, signer
}

func serve(t *testing.T, network, address string, handle func(net.Conn)) string {
	listener, err := net.Listen(network, address)
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer func() { _ = conn.Close() }()
				handle(conn)
			}()
		}
	}()
	return listener.Addr().String()
}

// relayed returns the host behind a relay. The relay hangs up on the first drops
// connections, and loses all data while lose is set.
func relayed(t *testing.T, host remote.Host, drops int32, lose *atomic.Bool) remote.Host {
	target, seen := address(host), new(atomic.Int32)
	relay := serve(t, "tcp", "127.0.0.1:0", func(conn net.Conn) {
		if seen.Add(1) <= drops {
			return
		}
		server, err := net.Dial("tcp", target)
		if err != nil {
			return
		}
		defer func() { _ = server.Close() }()
		go func() { _, _ = io.Copy(lossy{conn, lose}, server) }()
		_, _ = io.Copy(lossy{server, lose}, conn)
	})
	bracket := func(address string) string { return "[" + strings.Replace(address, ":", "]:", 1) }
	known := strings.Replace(read(host.KnownHosts.Literal), bracket(target), bracket(relay), 1)
	host.KnownHosts = plain(write(t, filepath.Join(t.TempDir(), "known_hosts"), known))
	host.SSH = plain(strings.Replace(host.SSH.Literal, target, relay, 1))
	return host
}

type lossy struct {
	io.Writer
	lose *atomic.Bool
}

func (l lossy) Write(data []byte) (int, error) {
	if l.lose.Load() {
		return len(data), nil
	}
	return l.Writer.Write(data)
}

func TestUnknownAndChangedHostKeysAreRefusedWithTheRemedy(t *testing.T) {
	onBoth(t, func(t *testing.T, host remote.Host) {
		host.KnownHosts = plain(filepath.Join(t.TempDir(), "new folder", "known hosts"))
		err := wantFailure(t, host, true, "is unknown", "SHA256:")
		_, remedy, _ := strings.Cut(err.Error(), "\n")
		require.NoError(t, exec.Command("sh", "-c", remedy).Run())
		wantOutput(t, open(t, host), "echo in", "in")

		_, other := newKey(t)
		require.NoError(t, sshd.WriteKnownHosts(host.KnownHosts.Literal, address(host), other.PublicKey()))
		_ = wantFailure(t, host, true, "has changed", "known hosts:1", "ssh-keygen -R")
	})
}

func TestHostKnownByAnyOneOfItsKeys(t *testing.T) {
	keygen, dir := peers.Program(t, "ssh-keygen"), t.TempDir()
	var config []string
	for kind, bits := range map[string]string{"rsa": "2048", "ecdsa": "256", "ed25519": "256"} {
		require.NoError(t, exec.Command(keygen, "-q", "-N", "", "-t", kind, "-b", bits, "-f", filepath.Join(dir, kind)).Run())
		config = append(config, "HostKey "+filepath.Join(dir, kind))
	}
	server := openssh.Start(t, openssh.Options{Config: config})
	for _, kind := range []string{"rsa", "ecdsa", "ed25519"} {
		key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(read(filepath.Join(dir, kind+".pub"))))
		require.NoError(t, err)
		require.NoError(t, sshd.WriteKnownHosts(server.KnownHosts, server.Address, key))
		require.NoError(t, exec.Command(keygen, "-q", "-H", "-f", server.KnownHosts).Run())
		write(t, server.AuthorizedKeys, read(filepath.Join(dir, kind+".pub")))
		host := server.Host()
		host.IdentityFile = plain(filepath.Join(dir, kind))
		wantOutput(t, open(t, host), "echo "+kind, kind)
	}
}

func TestUserCertificate(t *testing.T) {
	authority, signer := newKey(t)
	server := openssh.Start(t, openssh.Options{Config: []string{"TrustedUserCAKeys " + authority + ".pub"}})
	path, key := newKey(t)
	certificate := &ssh.Certificate{Key: key.PublicKey(), CertType: ssh.UserCert, ValidPrincipals: []string{server.User}, ValidBefore: ssh.CertTimeInfinity}
	require.NoError(t, certificate.SignCert(rand.Reader, signer))
	write(t, path+"-cert.pub", string(ssh.MarshalAuthorizedKey(certificate)))
	host := server.Host()
	host.IdentityFile = plain(path)
	wantOutput(t, open(t, host), "echo in", "in")

	require.NoError(t, os.Rename(path+"-cert.pub", path+".issued"))
	write(t, path+".config", "CertificateFile "+path+".issued\n")
	host.SSHConfig = plain(path + ".config")
	wantOutput(t, open(t, host), "echo in", "in")
}

func TestProxyCommand(t *testing.T) {
	server := openssh.Start(t, openssh.Options{})
	host, config := server.Host(), filepath.Join(server.Dir, "config")
	host.SSHConfig = plain(config)
	write(t, config, fmt.Sprintf("ProxyCommand sh -c 'echo $$ >%s/proxy; exec \"$@\"' - %s -F /dev/null -i %s -o IdentityAgent=none -o UserKnownHostsFile=%s -W %%h:%%p -p %%p %%r@%%h\n",
		server.Dir, peers.Program(t, "ssh"), server.IdentityFile, server.KnownHosts))
	client := open(t, host)
	wantOutput(t, client, "echo in", "in")
	pid, err := os.ReadFile(filepath.Join(server.Dir, "proxy"))
	require.NoError(t, err)
	client.Close()
	peers.Await(t, "the command to end", func() bool {
		_, err := os.Stat("/proc/" + strings.TrimSpace(string(pid)))
		return err != nil
	})

	write(t, config, "ProxyCommand sh -c 'echo the session has expired >&2; exit 3'\n")
	_ = wantFailure(t, host, false, "ProxyCommand ended", "exit status 3", "the session has expired")
}

func TestKeysFromFilesAndTheAgent(t *testing.T) {
	onBoth(t, func(t *testing.T, host remote.Host) {
		private, err := ssh.ParseRawPrivateKey([]byte(read(host.IdentityFile.Literal)))
		require.NoError(t, err)
		block, err := ssh.MarshalPrivateKeyWithPassphrase(private, "", []byte("open sesame"))
		require.NoError(t, err)
		stranger, _ := newKey(t)
		host.IdentityFile = plain(stranger)
		_ = wantFailure(t, host, true, "refused the login", stranger)
		host.IdentityFile = plain(stranger + ".absent")
		_ = wantFailure(t, host, true, "identity_file", "no such file")

		host.IdentityFile = plain(write(t, stranger, string(pem.EncodeToMemory(block))))
		_ = wantFailure(t, host, true, "is encrypted", "ssh-add")
		unlocked := host
		unlocked.Passphrase = secret.Text{Env: "NINES_TEST_PASSPHRASE"}
		t.Setenv("NINES_TEST_PASSPHRASE", "open barley")
		_ = wantFailure(t, unlocked, true, "does not open it")
		t.Setenv("NINES_TEST_PASSPHRASE", "open sesame")
		wantOutput(t, open(t, unlocked), "echo open sesame", "${NINES_TEST_PASSPHRASE}")

		ring := agent.NewKeyring()
		require.NoError(t, ring.Add(agent.AddedKey{PrivateKey: private}))
		t.Chdir(t.TempDir()) // a socket's path must be short
		t.Setenv("SSH_AUTH_SOCK", serve(t, "unix", "agent", func(conn net.Conn) { _ = agent.ServeAgent(ring, conn) }))
		wantOutput(t, open(t, host), "echo in", "in")
		host.IdentityFile = secret.Text{}
		wantOutput(t, open(t, host), "echo in", "in")
	})
}

func TestPasswordFromTheEnvironment(t *testing.T) {
	host := embedded(t, sshd.Options{Password: "hunter2"}).Host()
	host.IdentityFile = secret.Text{}
	_ = wantFailure(t, host, true, "no key to try")
	host.Password = secret.Text{Env: "NINES_TEST_PASSWORD"}
	_ = wantFailure(t, host, true, "NINES_TEST_PASSWORD is not set")
	t.Setenv("NINES_TEST_PASSWORD", "hunter3")
	_ = wantFailure(t, host, true, "tried the password")
	t.Setenv("NINES_TEST_PASSWORD", "hunter2")
	wantOutput(t, open(t, host), "echo in", "in")
}

func TestAliasesAndJumpHosts(t *testing.T) {
	outer, inner, target := openssh.Start(t, openssh.Options{}), openssh.Start(t, openssh.Options{}), embedded(t, sshd.Options{})
	home := t.TempDir()
	t.Setenv("HOME", home)
	port := func(address string) string { return strings.TrimPrefix(address, "127.0.0.1:") }
	write(t, filepath.Join(home, ".ssh", "known_hosts"), strings.Join([]string{read(outer.KnownHosts), read(inner.KnownHosts), read(target.KnownHosts)}, "\n"))
	write(t, filepath.Join(home, "my keys", "web"), read(target.IdentityFile))
	write(t, filepath.Join(home, ".ssh", "config.d", "jumps"), fmt.Sprintf("Host outer\n Port %s\n IdentityFile %s\nHost inner\n Port=%s\n IdentityFile %s\n",
		port(outer.Address), outer.IdentityFile, port(inner.Address), inner.IdentityFile))
	write(t, filepath.Join(home, ".ssh", "config"), strings.ReplaceAll(`Include config.d/*
Match exec "false"
	ForwardAgent yes
Host web # the shop
	Port `+port(target.Address)+`
	IdentityFile "~/my keys/%n"
	ProxyJump outer,inner
Host *
	HostName 127.0.0.1
`, "\n", "\r\n"))
	wantOutput(t, open(t, remote.Host{SSH: plain("web")}), "echo $HOME", target.Temp)
	for _, jump := range []*openssh.Server{outer, inner} {
		if !strings.Contains(jump.Log(), "Accepted publickey") {
			t.Errorf("a jump host was passed over: %s", jump.Log())
		}
	}
	inner.Stop()
	_ = wantFailure(t, remote.Host{SSH: plain("web")}, false, "jump host", inner.Address)
}

func TestSilentServerTimesOut(t *testing.T) {
	host := embedded(t, sshd.Options{}).Host()
	host.SSH, host.ConnectTimeout = plain(serve(t, "tcp", "127.0.0.1:0", func(conn net.Conn) { _, _ = io.Copy(io.Discard, conn) })), 200*time.Millisecond
	_ = wantFailure(t, host, false, "no answer within 200ms")
}

func TestSlowLoginOutlastsCallersThatRedial(t *testing.T) {
	client := open(t, openssh.Start(t, openssh.Options{Config: []string{"ForceCommand sleep 1; exec sh"}}).Host())
	peers.Await(t, "the login", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		defer cancel()
		_, err := client.Connect(ctx)
		client.Redial()
		return err == nil
	})
}

func TestLoginThatHangsTimesOut(t *testing.T) {
	host := openssh.Start(t, openssh.Options{Config: []string{"ForceCommand cat >/dev/null"}}).Host()
	host.ConnectTimeout = time.Second
	_ = wantFailure(t, host, false, "no answer within 1s")
}

func TestPartitionIsNoticedAndSurvived(t *testing.T) {
	onBoth(t, func(t *testing.T, host remote.Host) {
		var lose atomic.Bool
		host = relayed(t, host, 0, &lose)
		host.KeepAlive = 300 * time.Millisecond
		client := open(t, host)
		_, err := client.Connect(t.Context())
		require.NoError(t, err)
		lose.Store(true)
		_, err = client.Run(t.Context(), "true")
		if lost, ok := errors.AsType[*remote.ConnectionError](err); !ok || lost.Refused || !strings.Contains(err.Error(), "no answer") {
			t.Errorf("got %v", err)
		}
		lose.Store(false)
		peers.Await(t, "a new connection", func() bool {
			_, err := client.Run(t.Context(), "true")
			return err == nil
		})
	})
}

// A fault that TCP delivered after its connection was given up would come after
// its own repair.
func TestACommandThatWasGivenUpNeverArrives(t *testing.T) {
	network := netns.Enter(t)
	if network == nil {
		return
	}
	machine := network.AddHost()
	client := open(t, machine.SSH.Host())
	wantOutput(t, client, "true", "")
	machine.Unplug()
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	_, err := client.Run(ctx, "mkdir /run/late")
	require.Error(t, err)
	client.Drop()
	machine.Plug()
	peers.Await(t, "the old socket to go", func() bool { return !strings.Contains(read("/proc/net/tcp"), ":0016 04 ") }) // to port 22, in FIN-WAIT-1
	wantOutput(t, client, "test ! -e /run/late", "")
}

func TestDroppedHandshakesAreTriedAgain(t *testing.T) {
	wantOutput(t, open(t, relayed(t, embedded(t, sshd.Options{}).Host(), 3, new(atomic.Bool))), "echo in", "in")
}

func TestBurstOfConnectionsGetsPastMaxStartups(t *testing.T) {
	host := openssh.Start(t, openssh.Options{Config: []string{"MaxStartups 4"}}).Host()
	host.ConnectTimeout = 2 * time.Minute
	var group sync.WaitGroup
	for range 12 {
		client := open(t, host)
		group.Go(func() { wantOutput(t, client, "echo in", "in") })
	}
	group.Wait()
}

func TestLoginShellIsPaidForOnceAndMayBeOdd(t *testing.T) {
	dir := t.TempDir()
	// It prints a banner with no end of line, and knows no syntax but words.
	login := write(t, filepath.Join(dir, "login"), "#!/bin/sh\nprintf 'Welcome'; echo motd >&2; echo once >>"+remote.Quote(dir)+"/logins; exec $SSH_ORIGINAL_COMMAND\n")
	client := open(t, openssh.Start(t, openssh.Options{Config: []string{"ForceCommand " + login}}).Host())
	for range 3 {
		wantOutput(t, client, "echo clean", "clean")
	}
	if got := read(filepath.Join(dir, "logins")); got != "once" {
		t.Errorf("logins: %q", got)
	}
}

func TestAccountWithNoShell(t *testing.T) {
	host := openssh.Start(t, openssh.Options{Config: []string{"ForceCommand echo This account is not available."}}).Host()
	_ = wantFailure(t, host, true, "no shell", "This account is not available.")
}

func TestSudoThatWantsAPasswordFailsWithTheCause(t *testing.T) {
	bin := t.TempDir()
	write(t, filepath.Join(bin, "sudo"), "#!/bin/sh\n[ \"$1\" = -n ] || sleep 600; echo 'sudo: a password is required' >&2; exit 1\n")
	host := embedded(t, sshd.Options{Env: []string{"PATH=" + bin + ":" + os.Getenv("PATH")}}).Host()
	host.Sudo = true
	_ = wantFailure(t, host, true, "NOPASSWD", "sudo: a password is required")
}

func TestRealSudo(t *testing.T) {
	peers.Root(t)
	peers.Program(t, "sudo")
	server := openssh.Start(t, openssh.Options{})
	host := server.Host()
	host.Sudo = true
	client := open(t, host)
	wantOutput(t, client, `echo "$SUDO_USER"`, server.User)
	if machine, err := client.Connect(t.Context()); err != nil || fmt.Sprintf("%s:%d", machine.Client, machine.Port) != server.Address || !machine.SameNetwork {
		t.Errorf("got %+v, %v", machine, err)
	}
}

func TestSecretAddressStaysOutOfErrors(t *testing.T) {
	host, gone := embedded(t, sshd.Options{}).Host(), peers.FreeAddress(t)
	t.Setenv("NINES_TEST_HOST", "deploy@"+gone)
	host.SSH = secret.Text{Env: "NINES_TEST_HOST"}
	if err := wantFailure(t, host, false, "${NINES_TEST_HOST}", "connection refused"); strings.Contains(err.Error(), gone) {
		t.Error(err)
	}
}

func TestPasswordAgainstOpenSSH(t *testing.T) {
	network := netns.Enter(t)
	if network == nil {
		return
	}
	// Only this host's own mounts see the file, where root's password is hunter2.
	const shadow = "root:$6$nines$gcrfCLdfz.mA0lP4MquCAcy9UiO6KqRjSxUNBUikZpMXqP3go0Rz0x..zizuX19qEUdw9f/V2PxtiBb59y9nH.:20000::::::\n"
	machine := network.AddHost()
	machine.Run("mount --bind " + remote.Quote(write(t, filepath.Join(t.TempDir(), "shadow"), shadow)) + " /etc/shadow")
	host := openssh.Start(t, openssh.Options{
		Address: machine.Address + ":2222", Command: machine.Command, Config: []string{"PasswordAuthentication yes", "PermitRootLogin yes"},
	}).Host()
	host.IdentityFile, host.Password = secret.Text{}, secret.Text{Env: "NINES_TEST_PASSWORD"}
	t.Setenv("NINES_TEST_PASSWORD", "hunter3")
	_ = wantFailure(t, host, true, "tried the password")
	t.Setenv("NINES_TEST_PASSWORD", "hunter2")
	wantOutput(t, open(t, host), "echo in", "in")
}
