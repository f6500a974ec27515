package remote

import (
	"cmp"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/secret"
)

func routeTo(t testing.TB, dir, config, destination string) string {
	path := filepath.Join(dir, "config")
	if err := os.WriteFile(path, []byte(config+"\nHost *\nUser me\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	r, err := newRoute(Host{SSH: secret.Plain(destination), SSHConfig: secret.Plain(path)}, nil)
	if err != nil {
		return err.Error()
	}
	var hops []string
	for _, h := range r.hops {
		hops = append(hops, h.user+"@"+h.address())
	}
	return strings.Join(hops, " ")
}

func TestRoutes(t *testing.T) {
	t.Setenv("PATH", "")
	for _, test := range []struct{ config, destination, want string }{
		{"", "a.example", "me@a.example:22"},
		{"", "ssh://u@corp@[2001:db8::1]:2222", "u@corp@[2001:db8::1]:2222"},
		{"", "2001:db8::1", "me@[2001:db8::1]:22"},
		{"Host a\nUser x\nPort 1\nHost *\nPort 2\nHostname %h.example", "a", "x@a.example:1"},
		{"Host a\nUser x\nPort 1", "y@a:3", "y@a:3"},
		{"Host * !b\nPort 1", "b", "me@b:22"},
		{"Host a\nHostName a.example\nMatch host *.example,*.test\nPort 1\nMatch originalhost b\nUser x", "a", "me@a.example:1"},
		{"Match host b exec true\nHostName c", "a", "me@a:22"},
		{"Match exec true\nHostName c", "a", "ssh, which could tell, is not installed"},
		{"Host a\nProxyJump j@b:1,c\nHost b\nProxyJump d", "a", "me@d:22 j@b:1 me@c:22 me@a:22"},
		{"Host b\nProxyJump none\nHost *\nProxyJump b", "a", "me@b:22 me@a:22"},
		{"Host *\nProxyJump b", "a", "lead back to itself"},
		{"ProxyCommand nc %h %p", "a;b", "the shell of its ProxyCommand"},
		{"Host db??\nPort 1", "db1", "me@db1:22"},
		{"Host\t'a' \"b\"\nPort\t= 1", "b", "me@b:1"},
		{"Match host A\nPort 1", "a", "me@a:1"},
		{"ProxyCommand nc %h %p\nProxyJump b", "a", "me@a:22"},
	} {
		if got := routeTo(t, t.TempDir(), test.config, test.destination); got != test.want && (strings.Contains(test.want, "@") || !strings.Contains(got, test.want)) {
			t.Errorf("%q under %q: got %s, want %s", test.destination, test.config, got, test.want)
		}
	}
}

func TestAnIncludeThatLeadsNowhereHidesNothing(t *testing.T) {
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	folder := filepath.Join(home, ".ssh")
	require.NoError(t, os.Mkdir(folder, 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(folder, "config"), []byte("Include gone\nHost a\nHostName staging.example\n"), 0o600))
	if err := os.Symlink("nowhere", filepath.Join(folder, "gone")); err != nil {
		t.Skip(err)
	}
	r, err := newRoute(Host{SSH: secret.Plain("a")}, nil)
	require.NoError(t, err)
	assert.Equal(t, "staging.example", r.target().hostname)
}

func FuzzRoute(f *testing.F) {
	f.Add("Host a\n IdentityFile \"a b\" c\nMatch !host a,b final\nProxyJump x@y:1,z", "u@a:22")
	f.Add("", "ssh://u@[::1]:22")
	dir := f.TempDir()
	f.Setenv("PATH", "") // ssh would run what follows Match exec
	f.Fuzz(func(t *testing.T, config, destination string) {
		if strings.Contains(strings.ToLower(config), "include") {
			t.Skip("it would read other files")
		}
		route := routeTo(t, dir, config, destination)
		assert.NotEmpty(t, route, "neither a route nor an error")
		if d, err := parseDestination(destination); err == nil && config == "" {
			assert.Equal(t, cmp.Or(d.user, "me")+"@"+net.JoinHostPort(d.host, cmp.Or(d.port, "22")), route)
		}
	})
}
